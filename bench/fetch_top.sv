// Makes nothing but four-byte EBh fetches, at half the rate of `clk`.
`timescale 1ns / 1ps

module fetch_top (
    input  logic        clk,
    output logic        cs_n,
    output logic        sck,
    output logic [ 3:0] io_out,
    output logic [ 3:0] io_oe,
    input  logic [ 3:0] io_in,
    output logic [31:0] sum,
    output logic [31:0] fetches
);
  logic [ 5:0] step;
  logic [63:0] sent;
  logic [31:0] word;
  assign io_out = sent[63:60];
  initial {cs_n, sck, io_oe, sum, fetches, step, sent, word} = {1'b1, 171'b0};

  always @(posedge clk) begin
    step <= step + 1;
    if (step == 0) begin
      {cs_n, io_oe} <= 5'b0_0001;
      sent <= {32'h1110_1011, 12'b0, fetches[11:0] * 12'd404, 8'hFF};
    end else if (step <= 56) begin
      sck <= step[0];
      if (step[0]) word <= {word[27:0], io_in};
      else sent <= sent << 4;
      if (step == 16) io_oe <= 4'hF;
      if (step == 32) io_oe <= 4'h0;
    end else if (step == 57) {cs_n, sum, fetches} <= {1'b1, sum + word, fetches + 32'd1};
  end
endmodule
