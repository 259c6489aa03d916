// A controller for SPI NOR flash. It resets the chip, then carries out one command at a time.
//
// A command is named by the flash's opcode:
//
//   03h read           address, length      D8h sector erase   address
//   02h page program   address, length      DBh page erase     address
//   0Ah page write     address, length      B9h sleep
//   9Fh identify       length               ABh wake
//   05h read status    length
//
// It sends write enable before a program, write or erase and polls the status after it, and it
// waits out sleep and wake. The defaults suit an M45PE20-75 and a 100 MHz clock.

`timescale 1ns / 1ps

module spi_flash_controller #(
    parameter int CLOCK_PS = 10_000,
    parameter int MODE = 0,  // SPI mode, 0 or 3
    parameter int SCK_HALF = 1,  // half a period of sck, in clock cycles
    parameter int READ_SCK_HALF = SCK_HALF,  // the same, while reading the array
    parameter bit FAST_READ = 1,  // read with 0Bh and a dummy byte, in place of 03h
    parameter int POLL_LIMIT = 10_000_000,  // status reads before giving up

    // Each is rounded up to whole clock cycles, at least one.
    parameter int SELECT_SETUP_NS = 10,  // tSLCH
    parameter int SELECT_HOLD_NS = 20,  // tCHSH
    parameter int DESELECT_NS = 120,  // tSHSL
    parameter int RESET_NS = 10_500,  // tRLRH
    parameter int RECOVERY_NS = 3_200,  // tRHSL
    parameter int SLEEP_NS = 3_200,  // tDP
    parameter int WAKE_NS = 31_000,  // tRDP
    parameter int POLL_NS = 2_000  // between status reads
) (
    input logic clk,
    input logic rst_n,

    input  logic        cmd_valid,
    output logic        cmd_ready,    // low until the command is complete
    input  logic [ 7:0] cmd_opcode,
    input  logic [23:0] cmd_address,
    input  logic [23:0] cmd_length,   // data bytes, or 0
    output logic        timed_out,    // the last command left the flash busy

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
  localparam logic [7:0] PP = 8'h02, READ = 8'h03, RDSR = 8'h05, WREN = 8'h06, PW = 8'h0A;
  localparam logic [7:0] FAST = 8'h0B, RDP = 8'hAB, DP = 8'hB9, SE = 8'hD8, PE = 8'hDB;

  function automatic int cycles(input int ns);
    cycles = ns == 0 ? 1 : (ns * 1000 + CLOCK_PS - 1) / CLOCK_PS;
  endfunction

  typedef enum logic [3:0] {
    POWER_UP,
    RESET,
    IDLE,
    ENABLE,
    HEADER,       // opcode, address and dummy byte
    DATA,
    SETTLE,       // until the command's frame has ended
    POLL_OPCODE,
    POLL_STATUS,
    POLL_CHECK
  } state_t;

  state_t state;
  int delay;  // cycles for which the state machine pauses
  int polls;
  logic [7:0] opcode;
  logic [39:0] header;
  logic [2:0] header_left;
  logic [23:0] data_left;
  logic receiving;  // the byte on the bus is data for rd_data

  wire running = delay == 0;
  wire sends_data = opcode == PP || opcode == PW;

  function automatic logic writes(input logic [7:0] op);
    writes = op == PP || op == PW || op == PE || op == SE;
  endfunction

  logic tx_valid, tx_ready, tx_last, rx_valid;
  logic [7:0] tx_data;
  wire sent = tx_valid && tx_ready;

  assign tx_valid = running && (state == DATA ? wr_valid || !sends_data :
      state == ENABLE || state == HEADER || state == POLL_OPCODE || state == POLL_STATUS);
  assign tx_data = state == ENABLE ? WREN :
      state == HEADER ? header[39:32] :
      state == POLL_OPCODE ? RDSR :
      state == DATA && sends_data ? wr_data : 8'h00;
  assign tx_last = state == HEADER ? header_left == 1 && data_left == 0 :
      state == DATA ? data_left == 1 : state != POLL_OPCODE;

  assign cmd_ready = running && state == IDLE;
  assign wr_ready = state == DATA && sends_data && tx_ready;
  assign rd_valid = rx_valid && receiving;
  assign flash_wp_n = 1;

  spi_shifter #(
      .MODE(MODE),
      .SELECT_SETUP(cycles(SELECT_SETUP_NS)),
      .SELECT_HOLD(cycles(SELECT_HOLD_NS)),
      .DESELECT(cycles(DESELECT_NS))
  ) shifter (
      .clk,
      .rst_n,
      .half_period(opcode == READ ? 8'(READ_SCK_HALF) : 8'(SCK_HALF)),
      .tx_valid,
      .tx_ready,
      .tx_data,
      .tx_last,
      .rx_valid,
      .rx_data(rd_data),
      .cs_n(flash_cs_n),
      .sck(flash_sck),
      .mosi(flash_mosi),
      .miso(flash_miso)
  );

  always_ff @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      state <= POWER_UP;
      delay <= cycles(DESELECT_NS);
      polls <= 0;
      opcode <= 0;
      header <= 0;
      header_left <= 0;
      data_left <= 0;
      receiving <= 0;
      timed_out <= 0;
      flash_reset_n <= 1;
    end else if (!running) begin
      delay <= delay - 1;
    end else begin
      if (sent) receiving <= state == DATA && !sends_data;

      case (state)
        POWER_UP: begin
          flash_reset_n <= 0;
          delay <= cycles(RESET_NS);
          state <= RESET;
        end
        RESET: begin
          flash_reset_n <= 1;
          delay <= cycles(RECOVERY_NS);
          state <= IDLE;
        end
        IDLE:
        if (cmd_valid) begin
          opcode <= cmd_opcode;
          header <= {cmd_opcode == READ && FAST_READ ? FAST : cmd_opcode, cmd_address, 8'h00};
          if (cmd_opcode == READ) header_left <= FAST_READ ? 5 : 4;
          else header_left <= writes(cmd_opcode) ? 4 : 1;
          data_left <= cmd_length;
          polls <= 0;
          timed_out <= 0;
          if (writes(cmd_opcode)) state <= ENABLE;
          else state <= HEADER;
        end
        ENABLE: if (sent) state <= HEADER;
        HEADER:
        if (sent) begin
          header <= header << 8;
          header_left <= header_left - 1;
          if (tx_last) state <= SETTLE;
          else if (header_left == 1) state <= DATA;
        end
        DATA:
        if (sent) begin
          data_left <= data_left - 1;
          if (tx_last) state <= SETTLE;
        end
        SETTLE:
        if (flash_cs_n) begin
          if (opcode == DP) delay <= cycles(SLEEP_NS);
          if (opcode == RDP) delay <= cycles(WAKE_NS);
          if (writes(opcode)) state <= POLL_OPCODE;
          else state <= IDLE;
        end
        POLL_OPCODE: if (sent) state <= POLL_STATUS;
        POLL_STATUS: if (sent) state <= POLL_CHECK;
        default:
        if (flash_cs_n) begin
          polls <= polls + 1;
          // Bit 0 of the status is WIP, write in progress.
          if (rd_data[0] && polls + 1 < POLL_LIMIT) begin
            delay <= cycles(POLL_NS);
            state <= POLL_OPCODE;
          end else begin
            timed_out <= rd_data[0];
            state <= IDLE;
          end
        end
      endcase
    end
  end
endmodule
