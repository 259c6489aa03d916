// Programs 16 pages and reads 32 KiB, with as little Verilog around the flash as can be.
`timescale 1ns / 1ps

module icarus_bench #(
    parameter BASELINE = 0,
    parameter PAGES = 16,
    parameter READ_PAGES = 128
);
  reg cs_n, sck, mosi;
  wire miso;
  reg [7:0] shift;
  integer page, n, wrong;

  generate
    if (BASELINE != 0) begin : unchecked
      baseline_flash flash (.S(cs_n), .C(sck), .D(mosi), .Q(miso));
    end else begin : checked
      norvip_spi_flash #(.PART("M45PE20-75"), .BUSY_SCALE(0.0001)) flash (
          .S(cs_n), .C(sck), .D(mosi), .Q(miso), .W(1'b1), .RESET(1'b1));
    end
  endgenerate

  task exchange(input [7:0] sent);
    begin
      shift = sent;
      repeat (8) begin
        mosi = shift[7];
        #10 sck = 1;
        shift = {shift[6:0], miso};
        #10 sck = 0;
      end
    end
  endtask

  task select(input [7:0] opcode);
    begin
      #20 cs_n = 1;
      #1000 cs_n = 0;
      exchange(opcode);
    end
  endtask

  task header(input [7:0] opcode, input [15:0] first_page);
    begin
      select(opcode);
      exchange(first_page[15:8]);
      exchange(first_page[7:0]);
      exchange(8'h00);
    end
  endtask

  function [7:0] pattern(input [7:0] of_page, input [7:0] index);
    pattern = 8'd37 * index + of_page;
  endfunction

  initial begin
    {cs_n, sck, mosi} = 3'b100;
    wrong = 0;
    for (page = 0; page < PAGES; page = page + 1) begin
      select(8'h06);
      header(8'h02, page[15:0]);
      for (n = 0; n < 256; n = n + 1) exchange(pattern(page[7:0], n[7:0]));
      select(8'h05);
      exchange(8'h00);
    end
    repeat (READ_PAGES / PAGES) begin
      header(8'h0B, 16'd0);
      exchange(8'h00);
      for (n = 0; n < 256 * PAGES; n = n + 1) begin
        exchange(8'h00);
        if (shift !== pattern(n[15:8], n[7:0])) wrong = wrong + 1;
      end
    end
    #20 cs_n = 1;
    #20 $display("%0d bytes were wrong", wrong);
    $finish;
  end
endmodule
