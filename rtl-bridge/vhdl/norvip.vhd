-- norvip's flash entities, for GHDL (VHPIDIRECT), in VHDL-93 and VHDL-2008.
--
--   flash : entity work.norvip_spi_flash generic map (PART => "M45PE20-75")
--     port map (S => cs_n, C => sck, D => mosi, Q => miso);
--
-- They only carry pins, generics and calls to the library, which holds all the logic.
-- "" and -1 leave a generic's default. The manual page is docs/vhdl.md.

-- Internal: the library's subprograms, and what the entities share.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package norvip_internal is
  -- Both records have their layout in ghdl/link.rs too.
  type inputs is record
    controls : unsigned(9 downto 0);
    address : unsigned(31 downto 0);
    data, driven : unsigned(7 downto 0);
  end record;

  type answer is record
    lag, pause : time;
    lines, enables : std_logic_vector(7 downto 0);
    stop : boolean;
  end record;

  impure function create(path : string) return natural;
  attribute foreign of create : function is "VHPIDIRECT norvip.vpi norvip_ghdl_new";
  procedure set_text(flash : natural; name, value : string);
  attribute foreign of set_text : procedure is "VHPIDIRECT norvip.vpi norvip_ghdl_text";
  procedure set_integer(flash : natural; name : string; value : integer);
  attribute foreign of set_integer : procedure is "VHPIDIRECT norvip.vpi norvip_ghdl_integer";
  procedure set_real(flash : natural; name : string; value : real);
  attribute foreign of set_real : procedure is "VHPIDIRECT norvip.vpi norvip_ghdl_real";
  procedure make(flash : natural; name : string; nanosecond : time);
  attribute foreign of make : procedure is "VHPIDIRECT norvip.vpi norvip_ghdl_open";
  procedure show(flash : natural; at : time; pins : inputs; reply : inout answer);
  attribute foreign of show : procedure is "VHPIDIRECT norvip.vpi norvip_ghdl_step";
  impure function ask(flash : string; at : time; task : string; address, data : integer;
                      text : string) return integer;
  attribute foreign of ask : function is "VHPIDIRECT norvip.vpi norvip_ghdl_call";

  impure function attach(
    name, path : string;
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string;
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ,
    DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE : integer;
    BUSY_SCALE : real
  ) return natural;

  -- Shows the flash its pins, and sets `alarm` to change when it needs the next step.
  procedure step(flash : natural; controls, address, data, driven : std_logic_vector;
                 signal alarm : inout boolean; reply : inout answer);

  impure function call(flash, task, text : string; address, data : integer := 0) return natural;
end package;

package body norvip_internal is
  -- GHDL never runs the body of a foreign subprogram.
  impure function create(path : string) return natural is
  begin return 0; end;
  procedure set_text(flash : natural; name, value : string) is
  begin end;
  procedure set_integer(flash : natural; name : string; value : integer) is
  begin end;
  procedure set_real(flash : natural; name : string; value : real) is
  begin end;
  procedure make(flash : natural; name : string; nanosecond : time) is
  begin end;
  procedure show(flash : natural; at : time; pins : inputs; reply : inout answer) is
  begin end;
  impure function ask(flash : string; at : time; task : string; address, data : integer;
                      text : string) return integer is
  begin return -1; end;

  impure function attach(
    name, path : string;
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string;
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ,
    DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE : integer;
    BUSY_SCALE : real
  ) return natural is
    constant flash : natural := create(path);
  begin
    set_text(flash, "PART", PART);
    set_text(flash, "IMAGE", IMAGE);
    set_text(flash, "IMAGE_FORMAT", IMAGE_FORMAT);
    set_text(flash, "IMAGE_BYTE_ORDER", IMAGE_BYTE_ORDER);
    set_text(flash, "START", START);
    set_text(flash, "CORNER", CORNER);
    set_text(flash, "SAMPLE_DELAY", SAMPLE_DELAY);
    set_text(flash, "BOARD_DELAY", BOARD_DELAY);
    set_text(flash, "RESOLUTION", RESOLUTION);
    set_text(flash, "WAIVERS", WAIVERS);
    set_text(flash, "FAULTS", FAULTS);
    set_text(flash, "PROTECTED_BLOCKS", PROTECTED_BLOCKS);
    set_text(flash, "UNIQUE_ID", UNIQUE_ID);
    set_text(flash, "INSTANCE", INSTANCE);
    set_text(flash, "JSON", JSON);
    set_text(flash, "JUNIT", JUNIT);
    set_text(flash, "HTML", HTML);
    set_text(flash, "ANNOTATE", ANNOTATE);
    set_text(flash, "TRANSACTIONS", TRANSACTIONS);
    set_text(flash, "DUMP", DUMP);
    set_text(flash, "MIN_SLACK", MIN_SLACK);
    set_integer(flash, "IMAGE_OFFSET", IMAGE_OFFSET);
    set_integer(flash, "IMAGE_BASE", IMAGE_BASE);
    set_integer(flash, "IMAGE_WIDTH", IMAGE_WIDTH);
    set_integer(flash, "SEED", SEED);
    set_integer(flash, "STATUS", STATUS);
    set_integer(flash, "QUAD_ENABLE", QUAD_ENABLE);
    set_integer(flash, "CONTINUOUS_READ", CONTINUOUS_READ);
    set_integer(flash, "DENY_WARNINGS", DENY_WARNINGS);
    set_integer(flash, "MAX_VIOLATIONS", MAX_VIOLATIONS);
    set_integer(flash, "QUIET", QUIET);
    set_integer(flash, "GITHUB", GITHUB);
    set_integer(flash, "STOP", STOP);
    set_integer(flash, "PULL_UP", PULL_UP);
    set_integer(flash, "READ_MULTIPLE", READ_MULTIPLE);
    set_real(flash, "BUSY_SCALE", BUSY_SCALE);
    make(flash, name, 1 ns);
    return flash;
  end;

  constant STOPPED : string := "norvip ends the simulation";

  procedure step(flash : natural; controls, address, data, driven : std_logic_vector;
                 signal alarm : inout boolean; reply : inout answer) is
  begin
    show(flash, now, (resize(unsigned(controls), 10), resize(unsigned(address), 32),
                      resize(unsigned(data), 8), resize(unsigned(driven), 8)), reply);
    assert not reply.stop report STOPPED severity failure;
    if reply.pause > 0 ns then
      alarm <= not alarm after reply.pause;
    end if;
  end;

  impure function call(flash, task, text : string; address, data : integer := 0) return natural is
    constant result : integer := ask(flash, now, task, address, data, text);
  begin
    assert result >= 0 report STOPPED severity failure;
    return abs result;
  end;
end package body;

-- What a testbench can call. `flash` is the label of an instance, or the end of its path.
library ieee;
use ieee.std_logic_1164.all;

package norvip is
  subtype flash_byte is std_logic_vector(7 downto 0);
  impure function read(flash : string; address : natural) return flash_byte;
  procedure write(flash : string; address : natural; data : flash_byte);
  procedure load(flash, path : string; offset : natural := 0);
  procedure dump(flash, path : string);
  procedure set_power(flash : string; powered : boolean);
  procedure inject(flash, fault : string);
  procedure name_signals(flash, names : string);
  impure function violation_count(flash : string; which : string := "all") return natural;
  impure function hint_count(flash : string; which : string := "all") return natural;
end package;

library ieee;
use ieee.numeric_std.all;
use work.norvip_internal.call;

package body norvip is
  procedure run(flash, task, text : string; address, data : integer := 0) is
    constant unused : natural := call(flash, task, text, address, data);
  begin end;

  impure function read(flash : string; address : natural) return flash_byte is
  begin return flash_byte(to_unsigned(call(flash, "read", "", address), 8)); end;

  procedure write(flash : string; address : natural; data : flash_byte) is
  begin
    if is_x(data) then
      run(flash, "write", "", address, -1);
    else
      run(flash, "write", "", address, to_integer(unsigned(data)));
    end if;
  end;

  procedure load(flash, path : string; offset : natural := 0) is
  begin run(flash, "load", path, offset); end;

  procedure dump(flash, path : string) is
  begin run(flash, "dump", path); end;

  procedure set_power(flash : string; powered : boolean) is
  begin run(flash, "set_power", "", 0, boolean'pos(powered)); end;

  procedure inject(flash, fault : string) is
  begin run(flash, "inject", fault); end;

  procedure name_signals(flash, names : string) is
  begin run(flash, "name_signals", names); end;

  impure function violation_count(flash : string; which : string := "all") return natural is
  begin return call(flash, "violation_count", which); end;

  impure function hint_count(flash : string; which : string := "all") return natural is
  begin return call(flash, "hint_count", which); end;
end package body;

-- A serial flash with one data line each way.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_spi_flash is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP, PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    S, C, D : in std_logic;
    Q : out std_logic := 'Z';
    W, RESET, HOLD : in std_logic := '1'
  );
end entity;

architecture model of norvip_spi_flash is
  constant flash : natural := attach("norvip_spi_flash", norvip_spi_flash'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (S, C, D, W, RESET, HOLD, alarm)
    variable reply : answer;
  begin
    step(flash, HOLD & W & RESET & S & C, "0", (0 => D), "1", alarm, reply);
    Q <= transport reply.lines(1) after reply.lag;
  end process;
end architecture;

-- A dual or quad flash on inout lines. DQ2 is also W, and DQ3 is also HOLD.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_qspi_flash is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP, PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    S, C : in std_logic;
    DQ0, DQ1, DQ2, DQ3 : inout std_logic := 'Z';
    RESET : in std_logic := '1'
  );
end entity;

architecture model of norvip_qspi_flash is
  constant flash : natural := attach("norvip_qspi_flash", norvip_qspi_flash'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (S, C, DQ0, DQ1, DQ2, DQ3, RESET, alarm)
    variable reply : answer;
  begin
    step(flash, RESET & S & C, "0", DQ3 & DQ2 & DQ1 & DQ0, "1111", alarm, reply);
    DQ0 <= transport reply.lines(0) after reply.lag;
    DQ1 <= transport reply.lines(1) after reply.lag;
    DQ2 <= transport reply.lines(2) after reply.lag;
    DQ3 <= transport reply.lines(3) after reply.lag;
  end process;
end architecture;

-- The same with the lines in one vector.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_qspi_flash_vector is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP, PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    S, C : in std_logic;
    DQ : inout std_logic_vector(3 downto 0) := "ZZZZ";
    RESET : in std_logic := '1'
  );
end entity;

architecture model of norvip_qspi_flash_vector is
  constant flash : natural := attach("norvip_qspi_flash_vector", norvip_qspi_flash_vector'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (S, C, DQ, RESET, alarm)
    variable reply : answer;
  begin
    step(flash, RESET & S & C, "0", DQ, "1111", alarm, reply);
    DQ <= transport reply.lines(3 downto 0) after reply.lag;
  end process;
end architecture;

-- The same with no inout. DQ_IN and DQ_IN_EN are the controller's output and its enables.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_qspi_flash_split is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP, PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    S, C : in std_logic;
    DQ_IN, DQ_IN_EN : in std_logic_vector(3 downto 0);
    DQ_OUT : out std_logic_vector(3 downto 0) := "ZZZZ";
    DQ_OUT_EN : out std_logic_vector(3 downto 0) := "0000";
    RESET : in std_logic := '1'
  );
end entity;

architecture model of norvip_qspi_flash_split is
  constant flash : natural := attach("norvip_qspi_flash_split", norvip_qspi_flash_split'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (S, C, DQ_IN, DQ_IN_EN, RESET, alarm)
    variable reply : answer;
  begin
    step(flash, RESET & S & C, "0", DQ_IN, DQ_IN_EN, alarm, reply);
    DQ_OUT <= transport reply.lines(3 downto 0) after reply.lag;
    DQ_OUT_EN <= transport reply.enables(3 downto 0) after reply.lag;
  end process;
end architecture;

-- A parallel flash on an inout bus. The last four pins are 1 for a high voltage.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_parallel_flash is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP : integer := -1;
    ADDRESS_BITS : positive := 19;
    PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    A : in std_logic_vector(ADDRESS_BITS - 1 downto 0);
    DQ : inout std_logic_vector(7 downto 0) := "ZZZZZZZZ";
    E, G, W : in std_logic;
    RP, WP, VPP : in std_logic := '1';
    A9_VID, G_VID, E_VID, RP_VHH : in std_logic := '0'
  );
end entity;

architecture model of norvip_parallel_flash is
  constant flash : natural := attach("norvip_parallel_flash", norvip_parallel_flash'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (A, DQ, E, G, W, RP, WP, VPP, A9_VID, G_VID, E_VID, RP_VHH, alarm)
    variable reply : answer;
  begin
    step(flash, RP_VHH & E_VID & G_VID & A9_VID & VPP & WP & RP & W & G & E,
         A, DQ, x"FF", alarm, reply);
    DQ <= transport reply.lines after reply.lag;
  end process;
end architecture;

-- The same with no inout. DQ_IN and DQ_IN_EN are the controller's output and its enable.
library ieee;
use ieee.std_logic_1164.all;
use work.norvip_internal.all;

entity norvip_parallel_flash_split is
  generic (
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK : string := "";
    IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH : integer := -1;
    BUSY_SCALE : real := -1.0;
    SEED, STATUS, QUAD_ENABLE, CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB,
    STOP : integer := -1;
    ADDRESS_BITS : positive := 19;
    PULL_UP, READ_MULTIPLE : integer := -1
  );
  port (
    A : in std_logic_vector(ADDRESS_BITS - 1 downto 0);
    DQ_IN : in std_logic_vector(7 downto 0);
    DQ_IN_EN : in std_logic;
    DQ_OUT : out std_logic_vector(7 downto 0) := "ZZZZZZZZ";
    DQ_OUT_EN : out std_logic := '0';
    E, G, W : in std_logic;
    RP, WP, VPP : in std_logic := '1';
    A9_VID, G_VID, E_VID, RP_VHH : in std_logic := '0'
  );
end entity;

architecture model of norvip_parallel_flash_split is
  constant flash : natural := attach("norvip_parallel_flash_split",
    norvip_parallel_flash_split'path_name,
    PART, IMAGE, IMAGE_FORMAT, IMAGE_BYTE_ORDER, START, CORNER, SAMPLE_DELAY, BOARD_DELAY,
    RESOLUTION, WAIVERS, FAULTS, PROTECTED_BLOCKS, UNIQUE_ID, INSTANCE, JSON, JUNIT, HTML, ANNOTATE,
    TRANSACTIONS, DUMP, MIN_SLACK, IMAGE_OFFSET, IMAGE_BASE, IMAGE_WIDTH, SEED, STATUS, QUAD_ENABLE,
    CONTINUOUS_READ, DENY_WARNINGS, MAX_VIOLATIONS, QUIET, GITHUB, STOP, PULL_UP, READ_MULTIPLE,
    BUSY_SCALE);
  signal alarm : boolean;
begin
  process (A, DQ_IN, DQ_IN_EN, E, G, W, RP, WP, VPP, A9_VID, G_VID, E_VID, RP_VHH, alarm)
    variable reply : answer;
  begin
    step(flash, RP_VHH & E_VID & G_VID & A9_VID & VPP & WP & RP & W & G & E,
         A, DQ_IN, (0 to 7 => DQ_IN_EN), alarm, reply);
    DQ_OUT <= transport reply.lines after reply.lag;
    DQ_OUT_EN <= transport reply.enables(0) after reply.lag;
  end process;
end architecture;
