// Runs the program, erase and suspend algorithms of a byte-wide NOR flash.
//
// Each operation is a short list of steps. `coded` chooses the lists: 1 for a
// chip with coded cycles and data polling (M29F040), 0 for one with a status
// register (M28W431). Hold `start` and the request until `done`.
//
//   0 read      1 identify (address 0: manufacturer, 1: device)    2 program
//   3 erase: starts on the block at `address`, and does not wait
//   4 check: `erasing` and `failed` tell how the erase at `address` stands
//   5 suspend: give an address outside the block                   6 resume
`timescale 1ns / 1ps

module parallel_flash_controller (
    input logic clk,
    input logic rst_n,
    input logic coded,

    input  logic        start,
    input  logic [ 2:0] operation,
    input  logic [18:0] address,
    input  logic [ 7:0] write_data,
    output logic [ 7:0] read_data,
    output logic        erasing,
    output logic        failed,
    output logic        done,

    output logic        bus_start,
    output logic        bus_write,
    output logic [18:0] bus_address,
    output logic [ 7:0] bus_write_data,
    input  logic [ 7:0] bus_read_data,
    input  logic        bus_done
);
  localparam logic [2:0] OpRead = 3'd0, OpIdentify = 3'd1, OpProgram = 3'd2, OpErase = 3'd3;
  localparam logic [2:0] OpCheck = 3'd4, OpSuspend = 3'd5, OpResume = 3'd6;

  // What a step does. Recover is a write that is made only after a failure.
  localparam logic [2:0] Stop = 3'd0, Write = 3'd1, Recover = 3'd2, Read = 3'd3;
  localparam logic [2:0] PollData = 3'd4, PollToggle = 3'd5, PollStatus = 3'd6;

  localparam logic [29:0] Unlock1 = {Write, 19'h05555, 8'hAA};
  localparam logic [29:0] Unlock2 = {Write, 19'h02AAA, 8'h55};

  logic [2:0] index, kind;
  logic [29:0] step;
  logic polled, last_dq6, last_dq5;

  assign {kind, bus_address, bus_write_data} = step;

  always_comb begin
    step = {Stop, address, 8'h00};
    if (coded)
      case ({operation, index})
        {OpRead, 3'd0}, {OpIdentify, 3'd3}: step = {Read, address, 8'h00};

        {OpIdentify, 3'd0}, {OpProgram, 3'd0}, {OpErase, 3'd0}, {OpErase, 3'd3}: step = Unlock1;
        {OpIdentify, 3'd1}, {OpProgram, 3'd1}, {OpErase, 3'd1}, {OpErase, 3'd4}: step = Unlock2;

        {OpIdentify, 3'd2}: step = {Write, 19'h05555, 8'h90};
        {OpIdentify, 3'd4}: step = {Write, address, 8'hF0};

        {OpProgram, 3'd2}: step = {Write, 19'h05555, 8'hA0};
        {OpProgram, 3'd3}: step = {Write, address, write_data};
        {OpProgram, 3'd4}: step = {PollData, address, write_data};

        {OpErase, 3'd2}: step = {Write, 19'h05555, 8'h80};
        {OpErase, 3'd5}, {OpResume, 3'd0}: step = {Write, address, 8'h30};
        {OpCheck, 3'd0}: step = {PollData, address, 8'hFF};
        {OpProgram, 3'd5}, {OpCheck, 3'd1}: step = {Recover, address, 8'hF0};

        {OpSuspend, 3'd0}: step = {Write, address, 8'hB0};
        {OpSuspend, 3'd1}: step = {PollToggle, address, 8'h00};
        default: ;
      endcase
    else
      case ({operation, index})
        {OpRead, 3'd0}, {OpIdentify, 3'd1}: step = {Read, address, 8'h00};
        {OpIdentify, 3'd0}: step = {Write, address, 8'h90};

        {OpProgram, 3'd0}: step = {Write, address, 8'h40};
        {OpProgram, 3'd1}: step = {Write, address, write_data};

        {OpErase, 3'd0}: step = {Write, address, 8'h20};
        {OpErase, 3'd1}, {OpResume, 3'd0}: step = {Write, address, 8'hD0};
        {OpSuspend, 3'd0}: step = {Write, address, 8'hB0};
        {OpCheck, 3'd0}, {OpSuspend, 3'd1}: step = {Write, address, 8'h70};

        {OpProgram, 3'd2}, {OpCheck, 3'd1}, {OpSuspend, 3'd2}: step = {PollStatus, address, 8'h00};
        {OpProgram, 3'd3}, {OpCheck, 3'd2}: step = {Recover, address, 8'h50};
        {OpIdentify, 3'd2}, {OpProgram, 3'd4}, {OpCheck, 3'd3}, {OpSuspend, 3'd3}:
        step = {Write, address, 8'hFF};
        default: ;
      endcase
  end

  wire active = start && !done;
  wire skipped = kind == Recover && !failed;
  assign bus_start = active && kind != Stop && !skipped && !bus_done;
  assign bus_write = kind == Write || kind == Recover;

  // The chip may finish just as DQ5 is read, so only a second poll after DQ5 shows a failure.
  wire data_true = bus_read_data[7] == bus_write_data[7];
  wire timed_out = kind == PollData && !data_true && polled && last_dq5;
  wire read_again = kind == PollData && bus_read_data[5];
  wire step_over = kind == PollData ? data_true || timed_out
                 : kind == PollToggle ? polled && bus_read_data[6] == last_dq6
                 : kind == PollStatus ? bus_read_data[7] : 1'b1;

  always_ff @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      {index, read_data} <= '0;
      {polled, last_dq6, last_dq5, erasing, failed, done} <= '0;
    end else if (!active) begin
      {index, polled, done} <= '0;
      if (!done) {erasing, failed} <= '0;
    end else if (kind == Stop) begin
      done <= 1'b1;
    end else if (skipped) begin
      index <= index + 3'd1;
    end else if (bus_done) begin
      {last_dq6, last_dq5} <= bus_read_data[6:5];
      polled <= !step_over;
      if (kind == Read) read_data <= bus_read_data;
      if (step_over) begin
        index <= index + 3'd1;
        if (timed_out || (kind == PollStatus && bus_read_data[5:3] != 3'b000)) failed <= 1'b1;
      end else if (operation == OpCheck && !read_again) begin
        {erasing, done} <= 2'b11;
      end
    end
  end
endmodule
