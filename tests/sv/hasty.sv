// A testbench whose frames follow each other with no time between them.
`timescale 1ns / 1ps

/* verilator lint_off ZERODLY */
module hasty;
  reg S = 1, C = 0, D = 0;
  wire unused_q;

  norvip_spi_flash #(.PART("M45PE20-75")) flash (
      .S, .C, .D, .Q(unused_q), .W(1'b1), .RESET(1'b1), .HOLD(1'b1));

  task automatic frame(input [31:0] bits, input integer count);
    #0 S = 0;
    for (integer n = count - 1; n >= 0; n--) begin
      D = bits[n];
      #50 C = 1;
      #50 C = 0;
    end
    #50 S = 1;
  endtask

  initial begin
    #200 frame(32'h06, 8);
    frame(32'hDB00_0100, 32);
    #200 $finish;
  end
endmodule
