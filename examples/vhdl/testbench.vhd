-- A plain VHDL testbench around norvip's flash: it programs a byte and reads two back.
-- With -ghasty=true it leaves S high for too short a time between instructions.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.norvip;

entity testbench is
  generic (hasty : boolean := false);
end entity;

architecture example of testbench is
  signal cs_n : std_logic := '1';
  signal sck, mosi : std_logic := '0';
  signal miso : std_logic;
begin
  flash : entity work.norvip_spi_flash
    generic map (PART => "M45PE20-75", BUSY_SCALE => 0.01)
    port map (S => cs_n, C => sck, D => mosi, Q => miso);

  process
    variable received : std_logic_vector(7 downto 0);

    -- Any number of bits each way, at 25 MHz. The last eight that come back are kept.
    procedure exchange(sent : std_logic_vector) is
    begin
      cs_n <= '0';
      for n in sent'range loop
        mosi <= sent(n);
        wait for 20 ns;
        sck <= '1';
        received := received(6 downto 0) & miso;
        wait for 20 ns;
        sck <= '0';
      end loop;
    end;

    procedure deselect is
    begin
      wait for 20 ns;
      cs_n <= '1';
      if hasty then
        wait for 40 ns;
      else
        wait for 120 ns;
      end if;
    end;

    function image(byte : std_logic_vector) return string is
    begin
      return integer'image(to_integer(unsigned(byte)));
    end;
  begin
    norvip.write("flash", 16#101#, x"22");

    wait for 100 ns;
    exchange(x"06");  -- write enable
    deselect;
    exchange(x"02_000100_0C");  -- page program
    deselect;
    exchange(x"05_00");  -- read status, until the write is over
    while received(0) = '1' loop
      exchange(x"00");
    end loop;
    deselect;

    exchange(x"0B_000100_00");  -- fast read
    for n in 1 to 2 loop
      exchange(x"00");
      report "read " & image(received);
    end loop;
    deselect;

    report "backdoor " & image(norvip.read("flash", 16#100#))
      & ", errors " & integer'image(norvip.violation_count("flash", "error"));
    wait;
  end process;
end architecture;
