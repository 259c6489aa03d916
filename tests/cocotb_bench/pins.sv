// Flash pins in the many shapes that testbenches give them. The tests drive the inputs.

`timescale 1ns / 1ps

/* verilator lint_off UNUSEDSIGNAL */
/* verilator lint_off UNDRIVEN */
module pins (
    input logic flash_cs_n,
    input logic flash_sck,
    input logic flash_mosi,
    input logic flash_miso,
    input logic flash_wp_n,
    input logic flash_reset_n,

    input logic [1:0] select_n,
    input logic       stop,
    input logic       fail,

    // A controller's side of a quad or parallel data bus.
    input logic [7:0] drive,
    input logic [7:0] enable,

    input logic [18:0] nor_addr,
    input logic        nor_ce_n,
    input logic        nor_oe_n,
    input logic        nor_we_n
);
  // What a controller takes from Q on either edge of the clock itself.
  logic [7:0] on_rising, on_falling;
  always_ff @(posedge flash_sck) on_rising <= {on_rising[6:0], flash_miso};
  always_ff @(negedge flash_sck) on_falling <= {on_falling[6:0], flash_miso};

  always @(posedge stop) $finish;
  always @(posedge fail) $fatal(1, "the design gave up");

  // The datasheet's names, in mixed case, with Q an undriven variable.
  wire MEM_S = flash_cs_n, Mem_C = flash_sck, mem_D = flash_mosi;
  logic MEM_q = 1'b0;

  // S as the design passes it on, a delta later.
  logic late_cs_n;
  always @(flash_cs_n) late_cs_n <= flash_cs_n;

  // With no prefix, beside the system's clock and reset.
  wire clk = 1'b0, rst_n = 1'b0;
  wire csb = flash_cs_n, sclk = flash_sck, sdi = flash_mosi;
  logic sdo = 1'b0;

  // In other scopes, with Q an undriven wire and a two-state variable.
  socket plain_socket (.cs_n(flash_cs_n), .sck(flash_sck), .mosi(flash_mosi));
  for (genvar index = 0; index < 2; index++) begin : g_socket
    socket socket (.cs_n(flash_cs_n), .sck(flash_sck), .mosi(flash_mosi));
  end

  // A signal too wide for the native follower.
  logic [39:0] gpio = '0;

  wire taken = !flash_sck && flash_mosi;

  wire [3:0] split_io_out = drive[3:0], split_io_oe = enable[3:0];
  logic [3:0] split_io_in = '0;

  wire [7:0] nor_dq_o = drive;
  wire nor_dq_t = !enable[0];
  logic [7:0] nor_dq_i = '0;
  wire [15:0] word_dq = 16'(drive);
  wire [7:0] byte_dq = enable[0] ? drive : 'z;

  // Inout nets: assigned bit by bit, through ports, pulled up, as scalars, and with a driver for
  // the flash.
  wire [3:0] assigned_io, ported_io, own_io;
  tri1 [3:0] pulled_io;
  logic [3:0] own_io_i = '0, own_io_i_en = '0;
  for (genvar line = 0; line < 4; line++) begin : g_line
    assign assigned_io[line] = enable[line] ? drive[line] : 1'bz;
    assign pulled_io[line] = enable[line] ? drive[line] : 1'bz;
    assign own_io[line] = enable[line] ? drive[line] : 1'bz;
    assign own_io[line] = own_io_i_en[line] ? own_io_i[line] : 1'bz;
    pad pad (.io(ported_io[line]), .out(drive[line]), .enable(enable[line]));
  end
  wire scalar_io0 = enable[0] ? drive[0] : 1'bz, scalar_io1 = enable[1] ? drive[1] : 1'bz;
  wire scalar_io2 = enable[2] ? drive[2] : 1'bz, scalar_io3 = enable[3] ? drive[3] : 1'bz;
  wire [3:0] scalars = {scalar_io3, scalar_io2, scalar_io1, scalar_io0};
endmodule
