// A flash module with its pins on the ports.
module lone_flash (
    input  wire S, C, D,
    output wire Q
);
  norvip_spi_flash #(.PART("M45PE20-75")) flash (.S, .C, .D, .Q);
endmodule
