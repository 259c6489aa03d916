-- The SPI ports of pins.sv, for GHDL. The tests drive them all.

library ieee;
use ieee.std_logic_1164.all;

entity pins is
  port (
    flash_cs_n, flash_sck, flash_mosi, flash_miso : in std_logic;
    flash_wp_n, flash_reset_n, stop, fail         : in std_logic;
    select_n                                      : in std_logic_vector(1 downto 0);
    enable                                        : in std_logic_vector(7 downto 0)
  );
end entity;

architecture bench of pins is
  signal late_cs_n : std_logic;
begin
  late_cs_n <= flash_cs_n;

  assert fail /= '1' and stop /= '1' report "the design gave up" severity failure;
end architecture;
