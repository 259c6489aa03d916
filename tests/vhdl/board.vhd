-- tests/sv/board.sv in VHDL: one of each entity, run by the same scripts.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;
use work.norvip.all;

entity board is
  generic (script, flash : string);
end entity;

architecture played of board is
  signal S, C, RESET, HOLD, E, G, W, RP, WP, VPP, A9_VID, G_VID, E_VID, RP_VHH : std_logic;
  signal A : std_logic_vector(18 downto 0);
  signal data, driven, host, dq, parallel_out : std_logic_vector(7 downto 0);
  signal io, bus4, quad_out, quad_enable : std_logic_vector(3 downto 0);
  signal miso, parallel_enable, all_driven : std_logic;
  signal selects : std_logic_vector(0 to 6);
  -- Q as flip-flops see it on either edge of the clock.
  signal at_rise, at_fall : std_logic_vector(7 downto 0);

  constant PADDED : string(1 to 16) := "m45pe40-25" & (11 to 16 => NUL);

  function unless(name : string) return std_logic is
  begin
    return std_logic'val(2 + boolean'pos(name /= flash));
  end;
begin
  selects <= (S or unless("spi"), S or unless("bare"), S or unless("quad"), S or unless("vector"),
              S or unless("quad_split"), E or unless("parallel"), E or unless("parallel_split"));
  drivers : for n in host'range generate
    host(n) <= data(n) when driven(n) = '1' else 'Z';
  end generate;
  io <= host(3 downto 0) when flash = "quad" else "ZZZZ";
  bus4 <= host(3 downto 0) when flash = "vector" else "ZZZZ";
  dq <= host when flash = "parallel" else "ZZZZZZZZ";
  all_driven <= and driven;

  spi : entity work.norvip_spi_flash generic map (PART => "M45PE20-75")
    port map (selects(0), C, data(0), miso, W, RESET, HOLD);
  bare : entity work.norvip_spi_flash
    generic map (PART => PADDED, BUSY_SCALE => 0.5, SAMPLE_DELAY => "2ns",
                 FAULTS => "stuck:0x10:0=0", QUIET => 1,
                 IMAGE_BASE => to_integer(signed'(x"8000_0000")))
    port map (S => selects(1), C => C, D => data(0), Q => miso);
  quad : entity work.norvip_qspi_flash generic map (PART => "W25Q128JV")
    port map (selects(2), C, io(0), io(1), io(2), io(3));
  vector : entity work.norvip_qspi_flash_vector generic map (PART => "W25Q128JV")
    port map (selects(3), C, bus4);
  quad_split : entity work.norvip_qspi_flash_split generic map (PART => "W25Q128JV")
    port map (selects(4), C, data(3 downto 0), driven(3 downto 0), quad_out, quad_enable);
  parallel : entity work.norvip_parallel_flash generic map (PART => "M29F040-70", PULL_UP => 1)
    port map (A, dq, selects(5), G, W);
  parallel_split : entity work.norvip_parallel_flash_split generic map (PART => "M29F040-70")
    port map (A, data, all_driven, parallel_out, parallel_enable, selects(6), G, W, RP, WP, VPP,
              A9_VID, G_VID, E_VID, RP_VHH);

  at_rise <= at_rise(6 downto 0) & miso when rising_edge(C);
  at_fall <= at_fall(6 downto 0) & miso when falling_edge(C);

  process
    file lines : text open read_mode is script;
    variable row : line;
    variable word : string(1 to 200);
    variable length : natural;
    variable at : time;
    variable first, second : std_logic_vector(31 downto 0);

    procedure show(kind, value : string) is
    begin
      write(output, "> " & kind & " " & value & LF);
      flush(output);
    end;

    impure function next_word return string is
    begin
      sread(row, word, length);
      return word(1 to length);
    end;

    impure function hex return std_logic_vector is
      variable digits : line := new string'("00000000" & next_word);
      variable last : line := new string'(digits(digits'right - 7 to digits'right));
      variable value : std_logic_vector(31 downto 0);
    begin
      hread(last, value);
      return value;
    end;

    procedure sample is
    begin
      if flash = "quad" then show("lines", to_string(io));
      elsif flash = "vector" then show("lines", to_string(bus4));
      elsif flash = "parallel" then show("lines", to_string(to_x01z(dq)));
      elsif flash = "quad_split" then
        show("lines", to_string(quad_out));
        show("enable", to_string(quad_enable));
      elsif flash = "parallel_split" then
        show("lines", to_string(parallel_out));
        show("enable", to_string(parallel_enable));
      else show("lines", to_string(to_x01z(miso)) & "0");
      end if;
    end;

    procedure act(action, argument : string) is
      constant address : natural := to_integer(unsigned(first(30 downto 0)));
    begin
      if action = "pins" then
        (RP_VHH, E_VID, G_VID, A9_VID, VPP, WP, RP, W, G, E, HOLD, RESET, C, S)
          <= first(29 downto 16);
        driven <= first(15 downto 8);
        data <= first(7 downto 0);
        A <= second(18 downto 0);
      elsif action = "sample" then sample;
      elsif action = "shifted" then
        show("shifted", to_hstring(at_rise));
        show("shifted", to_hstring(at_fall));
      elsif action = "finish" then std.env.finish;
      elsif action = "fatal" then report "the testbench gives up" severity failure;
      elsif action = "stop" then std.env.stop(1);
      elsif action = "deselect_finish" then
        S <= '1';
        wait until selects(0) = '1';
        wait for 0 ns;
        std.env.finish;
      elsif action = "hang" then
        show("hanging", "now");
        loop flush(output); end loop;
      elsif action = "read" then show("read", to_hstring(read(flash, address)));
      elsif action = "write" then write(flash, address, second(7 downto 0));
      elsif action = "load" then load(flash, argument, address);
      elsif action = "dump" then dump(flash, argument);
      elsif action = "set_power" then set_power(flash, first(0) = '1');
      elsif action = "inject" then inject(flash, argument);
      elsif action = "name_signals" then name_signals(flash, argument);
      elsif action = "hint_count" then show("hints", to_string(hint_count(flash, argument)));
      else show("count", to_string(violation_count(flash, argument)));
      end if;
    end;

    variable action : line;
  begin
    while not endfile(lines) loop
      readline(lines, row);
      at := time'value(next_word & " ps");
      action := new string'(next_word);
      first := hex;
      second := hex;
      wait for at - now;
      act(action.all, next_word);
    end loop;
    wait;
  end process;
end architecture;
