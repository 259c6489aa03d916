`timescale 1ns / 1ps

module pad (
    inout wire  io,
    input logic out,
    input logic enable
);
  assign io = enable ? out : 1'bz;
endmodule
