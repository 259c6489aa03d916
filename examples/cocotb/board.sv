// The example controller with a 100 MHz clock, which runs while the board has power.
// The flash is not here: cocotb connects it to the flash_* ports.

`timescale 1ns / 1ps

module board (
    input logic powered,
    input logic rst_n,

    input  logic        cmd_valid,
    output logic        cmd_ready,
    input  logic [ 7:0] cmd_opcode,
    input  logic [23:0] cmd_address,
    input  logic [23:0] cmd_length,
    output logic        timed_out,

    input  logic       wr_valid,
    output logic       wr_ready,
    input  logic [7:0] wr_data,
    output logic       rd_valid,
    output logic [7:0] rd_data,

    output logic flash_cs_n,
    output logic flash_sck,
    output logic flash_mosi,
    input  logic flash_miso,
    output logic flash_wp_n,
    output logic flash_reset_n
);
  logic clk = 1'b0;

  initial
    forever begin
      wait (powered);
      #5 clk = !clk;
    end

  spi_flash_controller #(.POLL_LIMIT(100)) controller (.*);
endmodule
