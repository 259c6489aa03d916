// A read-only, execute-in-place controller for a quad SPI flash such as the W25Q128JV.
//
// After reset it ends any continuous read and QPI, wakes the flash, sets QE and enters QPI if asked
// to. It then serves 32-bit fetches with Fast Read Quad I/O in SPI mode 0, at half the frequency of
// `clk`. Between fetches the flash stays selected with its clock stopped, so the next word in
// sequence costs only its data clocks.
`timescale 1ns / 1ps

module xip_controller #(
    parameter int DESELECT_CYCLES = 5,   // tSHSL2: 50 ns at 100 MHz
    parameter int WAKE_CYCLES     = 300, // tRES1: 3 us at 100 MHz; also after a change of protocol
    parameter bit RECOVER         = 1    // 0 trusts the flash to be in standby after a reset
) (
    input logic clk,
    input logic rst_n,

    // Configuration, steady from reset on.
    input logic [3:0] dummy_clocks,  // after the mode byte; at least 1
    input logic       continuous,    // leave out the opcode after the first read
    input logic       qpi,           // send the opcode on four lines
    input logic       dtr,           // address, mode byte and data on both clock edges
    input logic       four_byte,     // four address bytes, for more than 16 MiB

    // Hold `valid` and `address` until `ready`, which comes with `data` for one cycle.
    input  logic        valid,
    input  logic [31:2] address,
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
  localparam logic [7:0] WriteStatus = 8'h01;
  localparam logic [7:0] EnterQpi = 8'h38;
  localparam logic [7:0] ExitQpiWinbond = 8'hFF;
  localparam logic [7:0] ExitQpiInfineon = 8'hF5;
  localparam logic [15:0] OnlyQuadEnable = 16'h0002;  // status registers 1 and 2
  localparam logic [7:0] ModeContinuous = 8'hA5;  // Axh, with halves that differ in every bit
  localparam logic [7:0] ModeNormal = 8'hFF;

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
  typedef enum logic [3:0] {
    EndContinuous,
    EndQpiWinbond,
    EndQpiInfineon,
    Wake,
    EnableWrite,
    EnableQuad,
    EnableQpi,
    FullRead,
    ShortRead
  } frame_e;

  phase_e        phase;
  frame_e        frame;
  logic   [39:0] shifter;
  logic   [ 4:0] clocks_left;
  logic   [15:0] wait_left;
  logic   [31:2] next_address;

  logic [7:0] opcode, mode;
  logic [39:0] address_and_mode;
  logic [4:0] address_clocks, data_clocks;
  assign opcode = four_byte ? (dtr ? 8'hEE : 8'hEC) : (dtr ? 8'hED : 8'hEB);
  assign mode = continuous ? ModeContinuous : ModeNormal;
  assign address_and_mode = four_byte ? {address, 2'b00, mode} : {address[23:2], 2'b00, mode, 8'h0};
  assign address_clocks = (four_byte ? 5'd10 : 5'd8) >> dtr;
  assign data_clocks = 5'd8 >> dtr;

  // The lowest address arrives first and is the least significant byte.
  assign data = {shifter[7:0], shifter[15:8], shifter[23:16], shifter[31:24]};

  // Until QE is set IO2 and IO3 are /WP and /HOLD, so a command on one line keeps them high. The
  // lines are not left floating for long: only the last dummy clock turns the bus round.
  logic one_line;
  logic [3:0] io_out, io_oe;
  assign one_line = phase == Command && frame >= Wake && !(qpi && frame == FullRead);
  assign io_out = one_line ? {3'b110, shifter[39]} : shifter[39:36];
  assign io_oe = one_line ? 4'b1101 :
      {4{phase == Command || phase == Address || (phase == Dummy && clocks_left > 1)}};

  // At double rate the flash latches on both edges, so the lines change halfway between them.
  logic [7:0] late;
  always_ff @(negedge clk) late <= {io_out, io_oe};
  assign {flash_io_out, flash_io_oe} = dtr ? late : {io_out, io_oe};

  task automatic start(input phase_e next, input logic [39:0] bits, input logic [4:0] clocks);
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
      else if (qpi) frame <= EndQpiWinbond;
      else frame <= Wake;
    end else if (phase == Deselected) begin
      if (wait_left > 1) wait_left <= wait_left - 1;
      else
        case (frame)
          EndContinuous: start(Command, '1, four_byte ? 10 : 8);
          EndQpiWinbond: start(Command, {ExitQpiWinbond, 32'h0}, 2);
          EndQpiInfineon: start(Command, {ExitQpiInfineon, 32'h0}, 2);
          Wake: start(Command, {ReleasePowerDown, 32'h0}, 8);
          EnableWrite: start(Command, {VolatileWriteEnable, 32'h0}, 8);
          EnableQuad: start(Command, {WriteStatus, OnlyQuadEnable, 16'h0}, 24);
          EnableQpi: start(Command, {EnterQpi, 32'h0}, 8);
          FullRead: if (valid) start(Command, {opcode, 32'h0}, qpi ? 2 : 8);
          default: if (valid) start(Address, address_and_mode, address_clocks);
        endcase
    end else if (phase == Paused) begin
      if (valid && !ready) begin
        if (address == next_address) start(Data, '0, data_clocks);
        else phase <= Closing;
      end
    end else if (phase == Closing) begin
      flash_cs_n <= 1'b1;
      phase      <= Deselected;
      case (frame)
        EndQpiInfineon, Wake, EnableQpi: wait_left <= 16'(WAKE_CYCLES);
        default: wait_left <= 16'(DESELECT_CYCLES);
      endcase
      case (frame)
        EndContinuous: begin
          if (qpi) frame <= EndQpiWinbond;
          else frame <= Wake;
        end
        EndQpiWinbond: frame <= EndQpiInfineon;
        EndQpiInfineon: frame <= Wake;
        Wake: frame <= EnableWrite;
        EnableWrite: frame <= EnableQuad;
        EnableQuad: begin
          if (qpi) frame <= EnableQpi;
          else frame <= FullRead;
        end
        EnableQpi: frame <= FullRead;
        default: if (continuous) frame <= ShortRead;
      endcase
    end else if (!flash_sck) begin
      // Both sides sample on the rising clock...
      flash_sck <= 1'b1;
      if (phase == Data) shifter <= {shifter[35:0], flash_io_in};
      if (phase == Address && dtr) shifter <= shifter << 4;
    end else begin
      // ...and change their outputs on the falling one. At double rate, each edge does both.
      flash_sck   <= 1'b0;
      clocks_left <= clocks_left - 1;
      if (phase == Command || phase == Address) shifter <= shifter << (one_line ? 1 : 4);
      if (phase == Data && dtr) shifter <= {shifter[35:0], flash_io_in};
      if (clocks_left == 1)
        case (phase)
          Command: begin
            if (frame == FullRead) start(Address, address_and_mode, address_clocks);
            else phase <= Closing;
          end
          Address: start(Dummy, '1, 5'(dummy_clocks));
          Dummy:   start(Data, '0, data_clocks);
          default: begin
            phase        <= Paused;
            ready        <= 1'b1;
            next_address <= address + 1;
          end
        endcase
    end
  end
endmodule
