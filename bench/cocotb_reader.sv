// The example controller reading `length` bytes with a clock of its own, for cocotb to watch.

`timescale 1ns / 1ps

module cocotb_reader (
    input  logic        start,
    input  logic [23:0] length,
    output logic        ready,
    output logic [ 7:0] checksum,

    output logic flash_cs_n,
    output logic flash_sck,
    output logic flash_mosi,
    input  logic flash_miso,
    output logic flash_wp_n,
    output logic flash_reset_n
);
  logic clk = 1'b0, rst_n = 1'b0, rd_valid;
  logic [7:0] rd_data;

  initial forever #5 clk = !clk;
  initial #52 rst_n = 1'b1;

  always_ff @(posedge clk)
    if (start) checksum <= '0;
    else if (rd_valid) checksum <= checksum + rd_data;

  /* verilator lint_off PINCONNECTEMPTY */
  spi_flash_controller controller (
      .cmd_valid(start),
      .cmd_ready(ready),
      .cmd_opcode(8'h03),
      .cmd_address(24'h0),
      .cmd_length(length),
      .timed_out(),
      .wr_valid(1'b0),
      .wr_ready(),
      .wr_data(8'h00),
      .*
  );
endmodule
