// Sends and receives bytes on an SPI bus, and times chip select around each frame.
// Every time is a number of clock cycles, at least 1.

`timescale 1ns / 1ps

module spi_shifter #(
    parameter int MODE = 0,          // SPI mode, 0 or 3
    parameter int SELECT_SETUP = 2,  // from cs_n falling to the first edge of sck
    parameter int SELECT_HOLD = 2,   // from the last rising sck to cs_n rising
    parameter int DESELECT = 10      // cs_n high between frames
) (
    input logic clk,
    input logic rst_n,
    input logic [7:0] half_period,  // of sck; steady during a frame

    input  logic       tx_valid,
    output logic       tx_ready,
    input  logic [7:0] tx_data,
    input  logic       tx_last,   // the frame ends after this byte
    output logic       rx_valid,  // for one cycle after each byte
    output logic [7:0] rx_data,

    output logic cs_n,
    output logic sck,
    output logic mosi,
    input  logic miso
);
  localparam logic SCK_IDLE = MODE == 3;

  typedef enum logic [2:0] {
    IDLE,
    LEAD,  // mode 3 only: selected, with sck still high
    LOW,
    HIGH,
    TAIL   // from the last rising sck to the end of the frame
  } state_t;

  state_t state;
  logic [15:0] timer;  // cycles left in this state
  logic [2:0] bits;  // of this byte, clocked so far
  logic [7:0] shift;
  logic last;

  wire [15:0] half = 16'(half_period) - 16'd1;
  assign mosi = shift[7];
  assign tx_ready = timer == 0 && (state == IDLE || (state == HIGH && bits == 0));

  always_ff @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      state <= IDLE;
      timer <= 0;
      bits <= 0;
      shift <= 0;
      last <= 0;
      rx_valid <= 0;
      rx_data <= 0;
      cs_n <= 1;
      sck <= SCK_IDLE;
    end else begin
      rx_valid <= 0;
      if (tx_valid && tx_ready) begin
        shift <= tx_data;
        last  <= tx_last;
      end

      if (timer != 0) begin
        timer <= timer - 1;
        if (state == TAIL && timer + half == 16'(SELECT_HOLD - 1)) sck <= SCK_IDLE;
      end else begin
        case (state)
          IDLE:
          if (tx_valid) begin
            cs_n  <= 0;
            timer <= 16'(SELECT_SETUP - 1);
            if (SCK_IDLE) state <= LEAD;
            else state <= LOW;
          end
          LEAD: begin
            sck   <= 0;
            timer <= half;
            state <= LOW;
          end
          LOW: begin
            // miso is sampled by the clock edge that raises sck.
            sck <= 1;
            rx_data <= {rx_data[6:0], miso};
            rx_valid <= bits == 7;
            bits <= bits + 1;
            if (bits == 7 && last) begin
              timer <= 16'(SELECT_HOLD - 1);
              state <= TAIL;
            end else begin
              timer <= half;
              state <= HIGH;
            end
          end
          HIGH:
          // Between bytes, sck rests here until there is one to send.
          if (bits != 0 || tx_valid) begin
            if (bits != 0) shift <= shift << 1;
            sck   <= 0;
            timer <= half;
            state <= LOW;
          end
          default: begin
            cs_n  <= 1;
            sck   <= SCK_IDLE;
            timer <= 16'(DESELECT - 1);
            state <= IDLE;
          end
        endcase
      end
    end
  end
endmodule
