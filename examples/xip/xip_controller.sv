// A read-only, execute-in-place controller for a quad SPI flash such as the W25Q128JV.
//
// After reset it ends any continuous read, wakes the flash and sets QE. It then serves 32-bit
// fetches with Fast Read Quad I/O (EBh) in SPI mode 0, at half the frequency of `clk`. Between
// fetches the flash stays selected with its clock stopped, so the next word in sequence costs only
// its eight data clocks.
`timescale 1ns / 1ps

module xip_controller #(
    parameter int DESELECT_CYCLES = 5,   // tSHSL2: 50 ns at 100 MHz
    parameter int WAKE_CYCLES     = 300, // tRES1: 3 us at 100 MHz
    parameter bit RECOVER         = 1    // 0 trusts the flash to be in standby after a reset
) (
    input logic clk,
    input logic rst_n,

    // Configuration, steady from reset on.
    input logic [3:0] dummy_clocks,  // after the mode byte; at least 1
    input logic       continuous,    // leave out the opcode after the first read

    // Hold `valid` and `address` until `ready`, which comes with `data` for one cycle.
    input  logic        valid,
    input  logic [23:2] address,
    output logic        ready,
    output logic [31:0] data,

    output logic       flash_cs_n,
    output logic       flash_sck,
    output logic [3:0] flash_io_out,
    output logic [3:0] flash_io_oe,
    input  logic [3:0] flash_io_in
);
  localparam logic [7:0] ReleasePowerDown = 8'hAB;
  localparam logic [7:0] VolatileWriteEnable = 8'h50;
  localparam logic [7:0] WriteStatus2 = 8'h31;
  localparam logic [7:0] FastReadQuadIo = 8'hEB;
  localparam logic [7:0] QuadEnableBit = 8'h02;
  localparam logic [7:0] ModeContinuous = 8'hA0;
  localparam logic [7:0] ModeNormal = 8'hF0;

  typedef enum logic [2:0] {
    Deselected,
    Command,
    Address,
    Dummy,
    Data,
    Paused,
    Closing
  } phase_e;

  // The frame that comes next.
  typedef enum logic [2:0] {
    EndContinuous,
    Wake,
    EnableWrite,
    EnableQuad,
    FullRead,
    ShortRead
  } frame_e;

  phase_e        phase;
  frame_e        frame;
  logic   [31:0] shifter;
  logic   [ 4:0] clocks_left;
  logic   [15:0] wait_left;
  logic   [23:2] next_address;

  logic   [31:0] address_and_mode;
  assign address_and_mode = {address, 2'b00, continuous ? ModeContinuous : ModeNormal};

  // The lowest address arrives first and is the least significant byte.
  assign data = {shifter[7:0], shifter[15:8], shifter[23:16], shifter[31:24]};

  // Until QE is set IO2 and IO3 are /WP and /HOLD, so a command keeps them high. The lines are
  // not left floating for long: only the last dummy clock turns the bus round.
  assign flash_io_out = phase == Command ? {3'b110, shifter[31]} : shifter[31:28];
  assign flash_io_oe = phase == Command ? 4'b1101 :
      {4{phase == Address || (phase == Dummy && clocks_left > 1)}};

  task automatic start(input phase_e next, input logic [31:0] bits, input logic [4:0] clocks);
    flash_cs_n  <= 1'b0;
    phase       <= next;
    shifter     <= bits;
    clocks_left <= clocks;
  endtask

  always_ff @(posedge clk) begin
    ready <= 1'b0;
    if (!rst_n) begin
      flash_cs_n <= 1'b1;
      flash_sck  <= 1'b0;
      phase      <= Deselected;
      wait_left  <= 16'(DESELECT_CYCLES);
      if (!RECOVER) frame <= EnableWrite;
      else if (continuous) frame <= EndContinuous;
      else frame <= Wake;
    end else if (phase == Deselected) begin
      if (wait_left > 1) wait_left <= wait_left - 1;
      else
        case (frame)
          EndContinuous: start(Address, '1, 8);
          Wake: start(Command, {ReleasePowerDown, 24'h0}, 8);
          EnableWrite: start(Command, {VolatileWriteEnable, 24'h0}, 8);
          EnableQuad: start(Command, {WriteStatus2, QuadEnableBit, 16'h0}, 16);
          FullRead: if (valid) start(Command, {FastReadQuadIo, 24'h0}, 8);
          default: if (valid) start(Address, address_and_mode, 8);
        endcase
    end else if (phase == Paused) begin
      if (valid && !ready) begin
        if (address == next_address) start(Data, '0, 8);
        else phase <= Closing;
      end
    end else if (phase == Closing) begin
      flash_cs_n <= 1'b1;
      phase      <= Deselected;
      wait_left  <= 16'(frame == Wake ? WAKE_CYCLES : DESELECT_CYCLES);
      case (frame)
        EndContinuous: frame <= Wake;
        Wake: frame <= EnableWrite;
        EnableWrite: frame <= EnableQuad;
        EnableQuad: frame <= FullRead;
        default: if (continuous) frame <= ShortRead;
      endcase
    end else if (!flash_sck) begin
      // Both sides sample on the rising clock...
      flash_sck <= 1'b1;
      if (phase == Data) shifter <= {shifter[27:0], flash_io_in};
    end else begin
      // ...and change their outputs on the falling one.
      flash_sck   <= 1'b0;
      clocks_left <= clocks_left - 1;
      if (phase == Command) shifter <= shifter << 1;
      if (phase == Address) shifter <= shifter << 4;
      if (clocks_left == 1)
        case (phase)
          Command: begin
            if (frame == FullRead) start(Address, address_and_mode, 8);
            else phase <= Closing;
          end
          Address: begin
            if (frame == EndContinuous) phase <= Closing;
            else start(Dummy, '1, 5'(dummy_clocks));
          end
          Dummy:   start(Data, '0, 8);
          default: begin
            phase        <= Paused;
            ready        <= 1'b1;
            next_address <= address + 1;
          end
        endcase
    end
  end
endmodule
