// The yardstick of the benchmarks: an M45PE20 as one would write it in an afternoon.
// It stores and returns data, with no delays, no busy time and no checks.
module baseline_flash #(
    parameter ADDRESS_BITS = 18
) (
    input  S,
    input  C,
    input  D,
    output Q
);
  localparam [7:0] PP = 8'h02, READ = 8'h03, WRDI = 8'h04, RDSR = 8'h05, WREN = 8'h06;
  localparam [7:0] PW = 8'h0A, FAST_READ = 8'h0B, RDID = 8'h9F, SE = 8'hD8, PE = 8'hDB;

  reg [7:0] memory[0:(1<<ADDRESS_BITS)-1];
  reg [ADDRESS_BITS-1:0] address;
  reg [7:0] opcode;
  reg [7:0] shift_in;
  reg [7:0] shift_out;
  reg [2:0] bits;
  reg [2:0] bytes;  // stops counting at 7
  reg write_enabled;
  reg q;
  integer i;

  initial begin
    {address, opcode, shift_in, shift_out, bits, bytes, write_enabled, q} = 0;
    for (i = 0; i < 1 << ADDRESS_BITS; i = i + 1) memory[i] = 8'hFF;
  end

  /* verilator lint_off BLKSEQ */
  task take_byte;
    begin
      if (bytes == 0) opcode = shift_in;
      else if (bytes <= 3) address = {address[ADDRESS_BITS-9:0], shift_in};
      case (opcode)
        RDSR: shift_out = {6'b0, write_enabled, 1'b0};
        RDID: shift_out = bytes == 0 ? 8'h20 : bytes == 1 ? 8'h40 : 8'h12;
        READ, FAST_READ:
        if (bytes >= (opcode == READ ? 3 : 4)) begin
          shift_out = memory[address];
          address   = address + 1;
        end
        PP, PW:
        if (bytes >= 4 && write_enabled) begin
          memory[address] = opcode == PP ? memory[address] & shift_in : shift_in;
          address[7:0] = address[7:0] + 1;
        end
        default: ;
      endcase
      if (bytes != 7) bytes = bytes + 1;
    end
  endtask

  task end_frame;
    begin
      if (write_enabled && opcode == PE)
        for (i = 0; i < 256; i = i + 1) memory[{address[ADDRESS_BITS-1:8], i[7:0]}] = 8'hFF;
      if (write_enabled && opcode == SE)
        for (i = 0; i < 65536; i = i + 1) memory[{address[ADDRESS_BITS-1:16], i[15:0]}] = 8'hFF;
      case (opcode)
        WREN: write_enabled = 1;
        WRDI, PP, PW, PE, SE: write_enabled = 0;
        default: ;
      endcase
      opcode = 0;
      bits   = 0;
      bytes  = 0;
    end
  endtask

  always @(posedge C or posedge S)
    if (S) end_frame;
    else begin
      shift_in  = {shift_in[6:0], D};
      shift_out = shift_out << 1;
      bits      = bits + 1;
      if (bits == 0) take_byte;
    end
  /* verilator lint_on BLKSEQ */

  always @(negedge C) q <= shift_out[7];

  assign Q = S ? 1'bz : q;
endmodule
