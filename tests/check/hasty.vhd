-- WREN, then WRDI only 40 ns later. Chip select has a pull-up, and the other pins start as 'U'.
library ieee;
use ieee.std_logic_1164.all;

entity hasty is
end entity;

architecture stimulus of hasty is
  signal clk, rst_n, spi_sck, spi_mosi : std_logic;
  signal spi_cs_n : std_logic := 'H';
begin
  process
    procedure send(opcode : std_logic_vector(7 downto 0); gap : time) is
    begin
      wait for gap;
      spi_cs_n <= '0';
      for n in opcode'range loop
        spi_mosi <= opcode(n);
        wait for 20 ns;
        spi_sck <= '1';
        wait for 20 ns;
        spi_sck <= '0';
      end loop;
      wait for 20 ns;
      spi_cs_n <= 'H';
    end procedure;
  begin
    wait for 10 ns;
    spi_sck <= '0';
    send(x"06", 1 us);
    send(x"04", 40 ns);
    wait;
  end process;
end architecture;
