// The yardstick for quad fetches: Fast Read Quad I/O (EBh) as one would write it in an afternoon.
// It returns data, with no delays and no checks.
module baseline_quad_flash (
    input S,
    input C,
    inout [3:0] DQ
);
  reg [7:0] memory[0:4095];
  reg [23:0] address;
  reg [7:0] opcode;
  reg [7:0] data;
  reg [4:0] clocks;  // stops counting at the data
  reg low_half;
  reg sending;
  reg [3:0] out;
  integer i;

  initial begin
    {address, opcode, data, clocks, low_half, sending, out} = 0;
    for (i = 0; i < 4096; i = i + 1) memory[i] = 8'd37 * i[7:0];
  end

  always @(posedge C or posedge S)
    if (S) clocks <= 0;
    else if (clocks < 20) begin
      if (clocks < 8) opcode <= {opcode[6:0], DQ[0]};
      else if (clocks < 14) address <= {address[19:0], DQ};
      clocks   <= clocks + 1;
      low_half <= 0;
    end else begin
      low_half <= !low_half;
      if (low_half) address <= address + 1;
    end

  /* verilator lint_off BLKSEQ */
  always @(negedge C or posedge S)
    if (S) sending <= 0;
    else if (clocks == 20 && opcode == 8'hEB) begin
      data = memory[address[11:0]];
      out <= low_half ? data[3:0] : data[7:4];
      sending <= 1;
    end
  /* verilator lint_on BLKSEQ */

  assign DQ = sending ? out : 4'bz;
endmodule
