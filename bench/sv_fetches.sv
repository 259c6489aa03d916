// Makes nothing but four-byte EBh fetches, at half the rate of `clk`, and checks their data.
`timescale 1ns / 1ps

module sv_fetches #(
    parameter BASELINE = 0
) (
    input wire clk
);
  reg cs_n, sck;
  reg [3:0] enable;
  reg [5:0] step;
  reg [11:0] address;
  reg [63:0] sent;
  reg [31:0] word;
  integer left, wrong;
  wire [3:0] io;

  for (genvar line = 0; line < 4; line++) begin : pads
    assign io[line] = enable[line] ? sent[60+line] : 1'bz;
  end

  if (BASELINE != 0) begin : unchecked
    baseline_quad_flash flash (.S(cs_n), .C(sck), .DQ(io));
  end else begin : checked
    norvip_qspi_flash_vector #(.PART("W25Q128JV"), .QUAD_ENABLE(1)) flash (
        .S(cs_n), .C(sck), .DQ(io));
    initial for (int at = 0; at < 4096; at++) flash.write(at, 8'd37 * at[7:0]);
  end

  initial begin
    {cs_n, sck, enable, step, address, sent, word, wrong} = 0;
    cs_n = 1;
    if (!$value$plusargs("fetches=%d", left)) left = 1000;
  end

  always @(posedge clk) begin
    step <= step + 1;
    if (step == 0) begin
      {cs_n, enable} <= 5'b0_0001;
      sent <= {32'h1110_1011, 12'b0, address, 8'hFF};
    end else if (step <= 56) begin
      sck <= step[0];
      if (step[0]) word <= {word[27:0], io};
      else sent <= sent << 4;
      if (step == 16) enable <= 4'hF;
      if (step == 32) enable <= 4'h0;
    end else if (step == 57) begin
      cs_n <= 1;
      if (word[31:24] !== 8'd37 * address[7:0] || word[7:0] !== word[31:24] + 8'd111)
        wrong <= wrong + 1;
      address <= address + 12'd404;
      left <= left - 1;
    end else if (step == 63 && left == 0) begin
      $display("%0d words were wrong", wrong);
      $finish;
    end
  end
endmodule
