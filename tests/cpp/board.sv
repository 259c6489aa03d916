// For the C++ tests: the example controller with two chip selects, and a tristate data bus.

`timescale 1ns / 1ps

module board (
    input logic clk,
    input logic rst_n,
    input logic fatal,

    input  logic        chip,
    input  logic        cmd_valid,
    output logic        cmd_ready,
    input  logic [ 7:0] cmd_opcode,
    input  logic [23:0] cmd_address,
    input  logic [23:0] cmd_length,
    output logic        timed_out,
    output logic        wr_ready,
    input  logic [ 7:0] wr_data,
    output logic        rd_valid,
    output logic [ 7:0] rd_data,

    output logic [1:0] cs_n,
    output logic       flash_sck,
    output logic       flash_mosi,
    input  logic       flash_miso,
    output logic       flash_wp_n,
    output logic       flash_reset_n,

    input  logic [7:0] host_out,
    input  logic [7:0] host_enable,
    input  logic [7:0] flash_out,
    input  logic [7:0] flash_enable,
    output logic [7:0] net
);
  logic flash_cs_n;
  assign cs_n = {flash_cs_n || !chip, flash_cs_n || chip};

  spi_flash_controller #(
      .MODE(3),
      .POLL_LIMIT(20)
  ) controller (
      .wr_valid(1'b1),
      .*
  );

  for (genvar line = 0; line < 8; line++) begin : g_line
    wire dq;
    assign dq = host_enable[line] ? host_out[line] : 1'bz;
    assign dq = flash_enable[line] ? flash_out[line] : 1'bz;
    assign net[line] = dq;
  end

  always @(posedge clk) if (fatal) $fatal(1, "the design gave up");
endmodule
