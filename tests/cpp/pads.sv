// For the C++ tests: a design whose data bus is a top-level inout.

`timescale 1ns / 1ps

module pads (
    input  logic       drive,
    inout  wire  [7:0] dq,
    output logic [7:0] seen
);
  assign dq   = drive ? 8'h00 : 8'hzz;
  assign seen = dq;
endmodule
