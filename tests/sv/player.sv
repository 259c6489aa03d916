// Runs the board with delays, from a time unit that is not the flash's.
`timescale 1us / 1ps

/* verilator lint_off ZERODLY */
module player;
  reg tick;
  reg [63:0] now_ps;
  wire [63:0] next_ps;

  board board (.tick, .next_ps);

  initial begin
    tick = 0;
    #1e-6 now_ps = 1;
    while (next_ps != '1) begin
      // In two parts, since Verilator 5.006 cuts a real delay to 32 bits of ticks.
      #((next_ps - now_ps) / 1_000_000);
      #(1e-6 * ((next_ps - now_ps) % 1_000_000)) tick = 1;
      now_ps = next_ps + 1;
      #1e-6 tick = 0;
    end
  end
endmodule
