// A self-test of an M45PE20 through spi_flash_controller: reset, identify, erase a page,
// program it, read it back, sleep, wake, and identify again.
//
// With CARELESS set, the controller cuts its waits short and reads as fast as the chip's
// headline 75 MHz seems to allow. Its address is one of a larger chip, which breaks no rule.

`timescale 1ns / 1ps

module spi_demo #(
    parameter int CARELESS = 0,
    parameter int MODE = 0,
    parameter int CLOCK_PS = 3_500
) (
    input  logic clk,
    input  logic rst_n,
    output logic done,
    output logic passed, // every byte read so far was right

    output logic flash_cs_n,
    output logic flash_sck,
    output logic flash_mosi,
    input  logic flash_miso,
    output logic flash_wp_n,
    output logic flash_reset_n
);
  localparam bit CAREFUL = CARELESS == 0;
  localparam logic [23:0] IDENTITY = 24'h20_40_12, LENGTH = 16;
  localparam logic [23:0] ADDRESS = CAREFUL ? 24'h01_2300 : 24'h05_2300;
  localparam logic [7:0] PP = 8'h02, READ = 8'h03, RDID = 8'h9F;
  localparam logic [7:0] RDP = 8'hAB, DP = 8'hB9, PE = 8'hDB;
  localparam logic [55:0] SCRIPT = {RDID, PE, PP, READ, DP, RDP, RDID};

  logic [55:0] script;  // the commands still to come
  logic [7:0] running;  // the command in progress
  logic [7:0] index;  // of its next data byte

  logic cmd_ready, timed_out, wr_ready, rd_valid;
  logic [7:0] rd_data;

  wire cmd_valid = script != 0;
  wire [7:0] cmd_opcode = script[55:48];
  wire moves_data = cmd_opcode == PP || cmd_opcode == READ;
  wire [23:0] cmd_length = cmd_opcode == RDID ? 3 : moves_data ? LENGTH : 0;
  wire [7:0] pattern = 8'hA5 + 8'd37 * index;
  wire [7:0] expected = running == RDID ? 8'(IDENTITY >> (16 - 8 * index)) : pattern;

  spi_flash_controller #(
      .CLOCK_PS(CLOCK_PS),
      .MODE(MODE),
      .SCK_HALF((10_000 + CLOCK_PS - 1) / CLOCK_PS),
      .READ_SCK_HALF(((CAREFUL ? 10_000 : 6_667) + CLOCK_PS - 1) / CLOCK_PS),
      .FAST_READ(CAREFUL),
      .POLL_LIMIT(20_000),
      .SELECT_SETUP_NS(CAREFUL ? 10 : 0),
      .SELECT_HOLD_NS(CAREFUL ? 20 : 0),
      .DESELECT_NS(CAREFUL ? 120 : 40),
      .RECOVERY_NS(CAREFUL ? 3_200 : 2_500),
      .WAKE_NS(CAREFUL ? 31_000 : 0)
  ) controller (
      .cmd_address(ADDRESS),
      .wr_valid(1'b1),
      .wr_data(pattern),
      .*
  );

  always_ff @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      script <= SCRIPT;
      running <= 0;
      index <= 0;
      done <= 0;
      passed <= 1;
    end else begin
      if (wr_ready || rd_valid) index <= index + 1;
      if (timed_out || (rd_valid && rd_data !== expected)) passed <= 0;
      if (cmd_ready) begin
        script <= script << 8;
        running <= cmd_opcode;
        index <= 0;
        done <= !cmd_valid;
      end
    end
  end
endmodule
