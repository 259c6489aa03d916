// norvip's flash modules, for Verilator (DPI-C) and Icarus Verilog (VPI).
//
//   norvip_spi_flash #(.PART("M45PE20-75")) flash (.S(), .C(), .D(), .Q(), .W(), .RESET());
//
// They only carry pins, parameters and calls to the library, which holds all the logic.
// Optional pins may be left empty or left out. The manual page is docs/systemverilog.md.

`ifndef NORVIP_SV
`define NORVIP_SV

`ifdef VERILATOR
// These two warnings would be raised in the user's files, by an instance of ours.
`verilator_config
lint_off -rule TIMESCALEMOD
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'W'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'RESET'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'HOLD'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'RP'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'WP'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'VPP'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: '*_VID'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'RP_VHH'*"
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'DQ_OUT_EN'*"
`verilog

`define NORVIP_STRING string
`define NORVIP_TEXT(name) norvip_dpi_text(made, `"name`", name);
`define NORVIP_NUMBER(name) \
    norvip_dpi_number(made, `"name`", real'(name), longint'(name), $bits(name));
`define NORVIP_ASK model.ask
`define NORVIP_CALL model.call
// With no delays to make, the modules leave the design's time precision as it is.
`ifdef VERILATOR_TIMING
`define NORVIP_TIME_UNIT timeunit 1ns; timeprecision 1ps;
`else
`define NORVIP_TIME_UNIT
`endif

`else
`timescale 1ns / 1ps
`define NORVIP_STRING
// The sum is no string literal any more, which VPI would cut at a zero byte.
`define NORVIP_TEXT(name) name, name + 1'sb0,
`define NORVIP_NUMBER(name) `NORVIP_TEXT(name)
`define NORVIP_ASK $norvip_call
`define NORVIP_CALL $norvip_call
`define NORVIP_TIME_UNIT
`endif

// Every setting and output. "" and -1 leave the default.
`define NORVIP_PARAMETERS \
    parameter `NORVIP_STRING PART = "", IMAGE = "", IMAGE_FORMAT = "", IMAGE_BYTE_ORDER = "", \
    START = "", CORNER = "", SAMPLE_DELAY = "", BOARD_DELAY = "", RESOLUTION = "", \
    WAIVERS = "", FAULTS = "", PROTECTED_BLOCKS = "", UNIQUE_ID = "", INSTANCE = "", JSON = "", \
    JUNIT = "", HTML = "", ANNOTATE = "", TRANSACTIONS = "", DUMP = "", MIN_SLACK = "", \
    parameter IMAGE_OFFSET = -1, IMAGE_BASE = -1, IMAGE_WIDTH = -1, \
    parameter real BUSY_SCALE = -1, parameter SEED = -1, STATUS = -1, QUAD_ENABLE = -1, \
    CONTINUOUS_READ = -1, DENY_WARNINGS = -1, MAX_VIOLATIONS = -1, QUIET = -1, GITHUB = -1, \
    STOP = -1
// These come last in every module, so that no earlier parameter changes its position.
`define NORVIP_LATER_PARAMETERS parameter PULL_UP = -1, READ_MULTIPLE = -1

`define NORVIP_FORWARD \
    .PART(PART), .IMAGE(IMAGE), .IMAGE_FORMAT(IMAGE_FORMAT), \
    .IMAGE_BYTE_ORDER(IMAGE_BYTE_ORDER), .START(START), .CORNER(CORNER), \
    .SAMPLE_DELAY(SAMPLE_DELAY), .BOARD_DELAY(BOARD_DELAY), .RESOLUTION(RESOLUTION), \
    .WAIVERS(WAIVERS), .FAULTS(FAULTS), .PROTECTED_BLOCKS(PROTECTED_BLOCKS), \
    .UNIQUE_ID(UNIQUE_ID), .INSTANCE(INSTANCE), .JSON(JSON), .JUNIT(JUNIT), .HTML(HTML), \
    .ANNOTATE(ANNOTATE), .TRANSACTIONS(TRANSACTIONS), .DUMP(DUMP), .MIN_SLACK(MIN_SLACK), \
    .IMAGE_OFFSET(IMAGE_OFFSET), .IMAGE_BASE(IMAGE_BASE), .IMAGE_WIDTH(IMAGE_WIDTH), \
    .BUSY_SCALE(BUSY_SCALE), .SEED(SEED), .STATUS(STATUS), .QUAD_ENABLE(QUAD_ENABLE), \
    .CONTINUOUS_READ(CONTINUOUS_READ), .DENY_WARNINGS(DENY_WARNINGS), \
    .MAX_VIOLATIONS(MAX_VIOLATIONS), .QUIET(QUIET), .GITHUB(GITHUB), .STOP(STOP), \
    .PULL_UP(PULL_UP), .READ_MULTIPLE(READ_MULTIPLE)

// Hands each parameter to the library.
`define NORVIP_SETTINGS \
    `NORVIP_TEXT(PART) `NORVIP_TEXT(IMAGE) `NORVIP_TEXT(IMAGE_FORMAT) \
    `NORVIP_TEXT(IMAGE_BYTE_ORDER) `NORVIP_TEXT(START) `NORVIP_TEXT(CORNER) \
    `NORVIP_TEXT(SAMPLE_DELAY) `NORVIP_TEXT(BOARD_DELAY) `NORVIP_TEXT(RESOLUTION) \
    `NORVIP_TEXT(WAIVERS) `NORVIP_TEXT(FAULTS) `NORVIP_TEXT(PROTECTED_BLOCKS) \
    `NORVIP_TEXT(UNIQUE_ID) `NORVIP_TEXT(INSTANCE) `NORVIP_TEXT(JSON) `NORVIP_TEXT(JUNIT) \
    `NORVIP_TEXT(HTML) `NORVIP_TEXT(ANNOTATE) `NORVIP_TEXT(TRANSACTIONS) `NORVIP_TEXT(DUMP) \
    `NORVIP_TEXT(MIN_SLACK) `NORVIP_NUMBER(IMAGE_OFFSET) `NORVIP_NUMBER(IMAGE_BASE) \
    `NORVIP_NUMBER(IMAGE_WIDTH) `NORVIP_NUMBER(BUSY_SCALE) `NORVIP_NUMBER(SEED) \
    `NORVIP_NUMBER(STATUS) `NORVIP_NUMBER(QUAD_ENABLE) `NORVIP_NUMBER(CONTINUOUS_READ) \
    `NORVIP_NUMBER(DENY_WARNINGS) `NORVIP_NUMBER(MAX_VIOLATIONS) `NORVIP_NUMBER(QUIET) \
    `NORVIP_NUMBER(GITHUB) `NORVIP_NUMBER(STOP) `NORVIP_NUMBER(PULL_UP) \
    `NORVIP_NUMBER(READ_MULTIPLE)

// What a testbench can call. Plain iverilog takes no default arguments and no void functions.
`define NORVIP_TASKS \
  integer unused_result; \
  function [7:0] read(input [31:0] address); \
    reg [23:0] unused_bits; \
    {unused_bits, read} = `NORVIP_ASK("read", address, 0, ""); \
  endfunction \
  task write(input [31:0] address, input [7:0] data); \
    unused_result = `NORVIP_CALL("write", address, {24'b0, data}, ""); \
  endtask \
  task load(input string path, input [31:0] offset); \
    unused_result = `NORVIP_CALL("load", offset, 0, path); \
  endtask \
  task dump(input string path); \
    unused_result = `NORVIP_CALL("dump", 0, 0, path); \
  endtask \
  task set_power(input on); \
    unused_result = `NORVIP_CALL("set_power", 0, {31'b0, on}, ""); \
  endtask \
  task inject(input string fault); \
    unused_result = `NORVIP_CALL("inject", 0, 0, fault); \
  endtask \
  task name_signals(input string names); \
    unused_result = `NORVIP_ASK("name_signals", 0, 0, names); \
  endtask \
  function integer violation_count(input string which); \
    violation_count = `NORVIP_ASK("violation_count", 0, 0, which); \
  endfunction \
  function integer hint_count(input string which); \
    hint_count = `NORVIP_ASK("hint_count", 0, 0, which); \
  endfunction

// On Icarus an inout has two drivers. `valid` has the data. The weaker one is X while the flash
// drives, so that a controller which drives too shows through data that is not valid, and else
// `idle`: Z, or 1 for a pull-up.
`define NORVIP_BENEATH(enabled) (enabled ? 1'bx : idle)
`define NORVIP_DRIVE(net, line) \
  assign net = valid[line]; \
  assign (pull1, pull0) net = `NORVIP_BENEATH(enable[line]);

`begin_keywords "1800-2012"
// Cells that the design does not use are no top modules for Verilator.
`celldefine
/* verilator lint_save */
/* verilator lint_off BLKSEQ */
/* verilator lint_off DECLFILENAME */
/* verilator lint_off MULTIDRIVEN */
/* verilator lint_off SYNCASYNCNET */
/* verilator lint_off UNUSED */
/* verilator lint_off VARHIDDEN */
/* verilator lint_off ZERODLY */

// A serial flash with one data line each way.
module norvip_spi_flash #(`NORVIP_PARAMETERS, `NORVIP_LATER_PARAMETERS) (
    input wire S,
    input wire C,
    input wire D,
    output wire Q,
    input wire W,
    input wire RESET,
    input wire HOLD
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  // An open pin reads 0 here, so it is pulled. As a tri1 port it could not be tied with .W(1).
  pullup (S), (W), (RESET), (HOLD);
  if (PULL_UP == 1) begin : pulled
    pullup (Q);
  end
  wire [7:0] out, enable;
  assign Q = enable[1] ? out[1] : 1'bz;
  norvip_model #(.MODULE("norvip_spi_flash"), `NORVIP_FORWARD) model (
      .controls(16'({HOLD, W, RESET, S, C})), .address(32'b0),
      .data(8'(D)), .driven(8'b1), .out, .enable);
`else
  // Not q: in a recorded trace that name would tie with the port.
  reg answer, idle = 1'bz;
  assign Q = answer;
  assign (pull1, pull0) Q = idle;
  // A HOLD that is left open is Z, and must not be taken for a floating one.
  wire unpaused = HOLD === 1'bz ? 1'b1 : HOLD;
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_spi_flash", S, C, D, W, RESET, unpaused,
                         answer, idle);
`endif
  `NORVIP_TASKS
endmodule

// A dual or quad flash on inout lines. DQ2 is also W, and DQ3 is also HOLD.
module norvip_qspi_flash #(`NORVIP_PARAMETERS, `NORVIP_LATER_PARAMETERS) (
    input wire S,
    input wire C,
    inout wire DQ0,
    inout wire DQ1,
    inout wire DQ2,
    inout wire DQ3,
    input wire RESET
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  pullup (S), (DQ2), (DQ3), (RESET);
  if (PULL_UP == 1) begin : pulled
    pullup (DQ0), (DQ1);
  end
  wire [7:0] out, enable;
  assign DQ0 = enable[0] ? out[0] : 1'bz;
  assign DQ1 = enable[1] ? out[1] : 1'bz;
  assign DQ2 = enable[2] ? out[2] : 1'bz;
  assign DQ3 = enable[3] ? out[3] : 1'bz;
  norvip_model #(.MODULE("norvip_qspi_flash"), `NORVIP_FORWARD) model (
      .controls(16'({RESET, S, C})), .address(32'b0),
      .data(8'({DQ3, DQ2, DQ1, DQ0})), .driven(8'h0F), .out, .enable);
`else
  reg [3:0] valid, enable;
  reg idle = 1'bz;
  `NORVIP_DRIVE(DQ0, 0)
  `NORVIP_DRIVE(DQ1, 1)
  `NORVIP_DRIVE(DQ2, 2)
  `NORVIP_DRIVE(DQ3, 3)
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_qspi_flash", S, C, DQ0, DQ1, DQ2, DQ3, RESET,
                         valid, enable, idle);
`endif
  `NORVIP_TASKS
endmodule

// The same with the lines in one vector.
module norvip_qspi_flash_vector #(`NORVIP_PARAMETERS, `NORVIP_LATER_PARAMETERS) (
    input wire S,
    input wire C,
    inout wire [3:0] DQ,
    input wire RESET
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  // DQ2 and DQ3 need their pull, and here one is for a whole vector.
  pullup (S), (RESET);
  pullup pulls[3:0] (DQ);
  wire [7:0] out, enable;
  bufif1 drivers[3:0] (DQ, out[3:0], enable[3:0]);
  norvip_model #(.MODULE("norvip_qspi_flash_vector"), `NORVIP_FORWARD) model (
      .controls(16'({RESET, S, C})), .address(32'b0), .data(8'(DQ)), .driven(8'h0F), .out, .enable);
`else
  reg [3:0] valid, enable;
  reg idle = 1'bz;
  assign DQ = valid;
  assign (pull1, pull0) DQ = {`NORVIP_BENEATH(enable[3]), `NORVIP_BENEATH(enable[2]),
                              `NORVIP_BENEATH(enable[1]), `NORVIP_BENEATH(enable[0])};
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_qspi_flash_vector", S, C, DQ, RESET,
                         valid, enable, idle);
`endif
  `NORVIP_TASKS
endmodule

// The same with no inout. DQ_IN and DQ_IN_EN are the controller's output and its enables.
module norvip_qspi_flash_split #(`NORVIP_PARAMETERS, `NORVIP_LATER_PARAMETERS) (
    input wire S,
    input wire C,
    input wire [3:0] DQ_IN,
    input wire [3:0] DQ_IN_EN,
    output wire [3:0] DQ_OUT,
    output wire [3:0] DQ_OUT_EN,
    input wire RESET
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  pullup (S), (RESET);
  wire [7:0] out, enable;
  norvip_model #(.MODULE("norvip_qspi_flash_split"), `NORVIP_FORWARD) model (
      .controls(16'({RESET, S, C})), .address(32'b0),
      .data(8'(DQ_IN)), .driven(8'(DQ_IN_EN)), .out, .enable);
`else
  reg [3:0] out, enable;
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_qspi_flash_split", S, C, DQ_IN, DQ_IN_EN, RESET,
                         out, enable);
`endif
  assign DQ_OUT = out[3:0];
  assign DQ_OUT_EN = enable[3:0];
  `NORVIP_TASKS
endmodule

// A parallel flash on an inout bus. The last four pins are 1 for a high voltage.
module norvip_parallel_flash #(
    `NORVIP_PARAMETERS, parameter integer ADDRESS_BITS = 19, `NORVIP_LATER_PARAMETERS
) (
    input wire [ADDRESS_BITS-1:0] A,
    inout wire [7:0] DQ,
    input wire E,
    input wire G,
    input wire W,
    input wire RP,
    input wire WP,
    input wire VPP,
    input wire A9_VID,
    input wire G_VID,
    input wire E_VID,
    input wire RP_VHH
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  pullup (RP), (WP), (VPP);
  pulldown (A9_VID), (G_VID), (E_VID), (RP_VHH);
  wire [7:0] out, enable;
  assign DQ = |enable ? out : 8'bz;
  if (PULL_UP == 1) begin : pulled
    pullup pulls[7:0] (DQ);
  end
  norvip_model #(.MODULE("norvip_parallel_flash"), `NORVIP_FORWARD) model (
      .controls(16'({RP_VHH, E_VID, G_VID, A9_VID, VPP, WP, RP, W, G, E})), .address(32'(A)),
      .data(DQ), .driven(8'hFF), .out, .enable);
`else
  reg [7:0] valid;
  reg enable, idle = 1'bz;
  assign DQ = valid;
  assign (pull1, pull0) DQ = {8{`NORVIP_BENEATH(enable)}};
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_parallel_flash", A, DQ, E, G, W, RP, WP, VPP,
                         A9_VID, G_VID, E_VID, RP_VHH, valid, enable, idle);
`endif
  `NORVIP_TASKS
endmodule

// The same with no inout. DQ_IN and DQ_IN_EN are the controller's output and its enable.
module norvip_parallel_flash_split #(
    `NORVIP_PARAMETERS, parameter integer ADDRESS_BITS = 19, `NORVIP_LATER_PARAMETERS
) (
    input wire [ADDRESS_BITS-1:0] A,
    input wire [7:0] DQ_IN,
    input wire DQ_IN_EN,
    output wire [7:0] DQ_OUT,
    output wire DQ_OUT_EN,
    input wire E,
    input wire G,
    input wire W,
    input wire RP,
    input wire WP,
    input wire VPP,
    input wire A9_VID,
    input wire G_VID,
    input wire E_VID,
    input wire RP_VHH
);
  `NORVIP_TIME_UNIT
`ifdef VERILATOR
  pullup (RP), (WP), (VPP);
  pulldown (A9_VID), (G_VID), (E_VID), (RP_VHH);
  wire [7:0] out, enable;
  norvip_model #(.MODULE("norvip_parallel_flash_split"), `NORVIP_FORWARD) model (
      .controls(16'({RP_VHH, E_VID, G_VID, A9_VID, VPP, WP, RP, W, G, E})), .address(32'(A)),
      .data(DQ_IN), .driven({8{DQ_IN_EN}}), .out, .enable);
`else
  reg [7:0] out;
  reg enable;
  initial $norvip_attach(`NORVIP_SETTINGS "norvip_parallel_flash_split", A, DQ_IN, DQ_IN_EN,
                         E, G, W, RP, WP, VPP, A9_VID, G_VID, E_VID, RP_VHH, out, enable);
`endif
  assign DQ_OUT = out;
  assign DQ_OUT_EN = |enable;
  `NORVIP_TASKS
endmodule

`ifdef VERILATOR
// Internal: one flash behind DPI-C.
module norvip_model #(parameter string MODULE = "", `NORVIP_PARAMETERS, `NORVIP_LATER_PARAMETERS) (
    input wire [15:0] controls,
    input wire [31:0] address,
    input wire [7:0] data,
    input wire [7:0] driven,
    output wire [7:0] out,
    output wire [7:0] enable
);
  `NORVIP_TIME_UNIT
  // Version 5.006 would scale the delays of an inlined module by its parent's time unit.
  /* verilator no_inline_module */

  import "DPI-C" function chandle norvip_dpi_new(string path);
  import "DPI-C" function void norvip_dpi_text(chandle flash, string name, string value);
  import "DPI-C" function void norvip_dpi_number(
      chandle flash, string name, real value, longint bits, int width);
  import "DPI-C" function chandle norvip_dpi_open(chandle flash, string name, int tick, bit timed);
  import "DPI-C" function void norvip_dpi_start(chandle flash);
  import "DPI-C" function int norvip_dpi_step(chandle flash, longint now, longint inputs);
  import "DPI-C" function real norvip_dpi_delay(chandle flash, longint now);
  import "DPI-C" function int norvip_dpi_call(
      chandle flash, longint now, string name, int at, int value, string text);
  import "DPI-C" function void norvip_dpi_finish(chandle flash, longint now);

`ifdef VERILATOR_TIMING
  localparam bit DELAYS = 1;
`else
  localparam bit DELAYS = 0;
`endif

  function automatic chandle open(string path);
    chandle made = norvip_dpi_new(path);
    chandle stopped;
    `NORVIP_SETTINGS
    stopped = norvip_dpi_open(
        made, MODULE, $c32("Verilated::threadContextp()->timeprecision()"), DELAYS);
    // The runtime flushes at each $fatal and $stop, whether or not it then aborts.
    $c("Verilated::addFlushCb([](void* stopped) { if (Verilated::threadContextp()->gotError())",
       " reinterpret_cast<void (*)()>(stopped)(); }, reinterpret_cast<void*>(", stopped, "));");
    return made;
  endfunction

  // An initialiser runs before any initial block, so the tasks work from time 0.
  chandle flash = open($sformatf("%m"));
  wire [63:0] inputs = {address, driven, data, controls};
  int calls;

  // The time in ticks: exact, whatever the time units of the design.
  function automatic longint now();
    return $c64("VL_TIME_Q()");
  endfunction

  function automatic void stop();
    if (!$c1("Verilated::threadContextp()->gotFinish()")) $finish;
  endfunction

  // Returns whether to start a delay, the enables and the data lines.
  function automatic bit [16:0] step();
    int answer = norvip_dpi_step(flash, now(), inputs);
    if (answer[31:17] != 0) stop();
    return answer[16:0];
  endfunction

  function automatic int ask(string name, int at, int value, string text);
    ask = norvip_dpi_call(flash, now(), name, at, value, text);
    if (ask < 0) stop();
  endfunction

  // The same, for a call that may change the outputs.
  function automatic int call(string name, int at, int value, string text);
    calls = calls + 1;
    return ask(name, at, value, text);
  endfunction

  initial begin
    norvip_dpi_start(flash);
    calls = calls + 1;
  end

  // An output that answers an edge is nonblocking, so whatever samples on that edge sees the old
  // value. One that ends a delay is blocking, so a sample exactly then sees the new one. Each kind
  // has a variable of its own, and the outputs are the two in exclusive or.
  bit [15:0] after_edge;

`ifdef VERILATOR_TIMING
  bit [15:0] after_delay;
  bit [16:0] edge_answer;
  bit delay;

  assign {enable, out} = after_edge ^ after_delay;

  always @(inputs, calls) begin
    edge_answer = step();
    after_edge <= edge_answer[15:0] ^ after_delay;
    if (edge_answer[16]) delay <= !delay;
  end

  // Apart from the block above, because 5.48 can lose a nonblocking assignment beside a fork.
  // With a plain @(delay) it would count as combinational, and as a loop through an inout.
  always @(posedge delay or negedge delay)
    fork
      begin
        real seconds;
        seconds = norvip_dpi_delay(flash, now());
        while (seconds > 0) begin
          #(seconds * 1s);
          after_delay = 16'(step()) ^ after_edge;
          seconds = norvip_dpi_delay(flash, now());
        end
      end
    join_none
`else
  assign {enable, out} = after_edge;

  always @(inputs, calls) after_edge <= 16'(step());
`endif

  final norvip_dpi_finish(flash, now());
endmodule
`else
// Internal: a module that is mentioned somewhere is no top module for Icarus.
module norvip_unused;
  if (0) begin : never
    norvip_unused self ();
    norvip_spi_flash spi ();
    norvip_qspi_flash qspi ();
    norvip_qspi_flash_vector qspi_vector ();
    norvip_qspi_flash_split qspi_split ();
    norvip_parallel_flash parallel ();
    norvip_parallel_flash_split parallel_split ();
  end
endmodule
`endif

/* verilator lint_restore */
`endcelldefine
`end_keywords

`undef NORVIP_ASK
`undef NORVIP_BENEATH
`undef NORVIP_CALL
`undef NORVIP_DRIVE
`undef NORVIP_FORWARD
`undef NORVIP_LATER_PARAMETERS
`undef NORVIP_NUMBER
`undef NORVIP_PARAMETERS
`undef NORVIP_SETTINGS
`undef NORVIP_STRING
`undef NORVIP_TASKS
`undef NORVIP_TEXT
`undef NORVIP_TIME_UNIT
`endif
