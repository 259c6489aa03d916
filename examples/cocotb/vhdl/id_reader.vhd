-- Reads the identity of an SPI flash after reset, in mode 0 at half the frequency of clk.

library ieee;
use ieee.std_logic_1164.all;

entity id_reader is
  port (
    clk, rst_n : in  std_logic;
    identity   : out std_logic_vector(23 downto 0);
    done       : out std_logic;
    flash_cs_n : out std_logic;
    flash_sck  : out std_logic;
    flash_mosi : out std_logic;
    flash_miso : in  std_logic
  );
end entity;

architecture rtl of id_reader is
  signal step     : natural range 0 to 66;
  signal outgoing : std_logic_vector(7 downto 0);
  signal incoming : std_logic_vector(23 downto 0);
begin
  identity   <= incoming;
  flash_mosi <= outgoing(7);
  done       <= '1' when step = 66 else '0';

  process (clk, rst_n)
  begin
    if rst_n = '0' then
      step       <= 0;
      outgoing   <= x"9F";
      flash_cs_n <= '1';
      flash_sck  <= '0';
    elsif rising_edge(clk) and step < 66 then
      step <= step + 1;
      if step = 0 then
        flash_cs_n <= '0';
      elsif step = 65 then
        flash_cs_n <= '1';
      elsif step mod 2 = 1 then
        flash_sck <= '1';
        incoming  <= incoming(22 downto 0) & flash_miso;
      else
        flash_sck <= '0';
        outgoing  <= outgoing(6 downto 0) & '0';
      end if;
    end if;
  end process;
end architecture;
