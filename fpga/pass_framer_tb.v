// Prints, in hex, the bytes of FRAMES frames, with random stalls on both sides of the framer.
// Sample m of frame f is 37 m - 1000 f - 2000, cut to BITS bits.
module pass_framer_tb;
    parameter BITS = 16, SAMPLES = 62, PASSES = 66, FRAMES = 3;
    reg clk = 0, reset = 1, start = 0, sample_valid = 0, byte_ready = 0;
    integer frame = 0, pass = 0, taken = 0, seed = 1;
    wire busy, sample_ready, byte_valid;
    wire [7:0] byte_data;
    wire [BITS-1:0] sample = 37 * (taken * PASSES + pass) - 1000 * frame - 2000;
    wire [15:0] frame_number = 65535 + frame;
    wire [31:0] time_us = 32'hffff0000 + 34483 * frame;

    pass_framer #(.BITS(BITS), .SAMPLES(SAMPLES)) framer (
        clk, reset, start, frame_number, pass[15:0], time_us, busy,
        sample, sample_valid, sample_ready, byte_data, byte_valid, byte_ready);

    always #1 clk = !clk;

    always @(posedge clk) begin
        if (byte_valid && byte_ready) $write("%02x", byte_data);
        if (start) taken <= 0;
        else if (sample_valid && sample_ready) taken <= taken + 1;
        sample_valid <= $random(seed);
        byte_ready <= $random(seed);
    end

    initial begin
        @(negedge clk) reset = 0;
        for (frame = 0; frame < FRAMES; frame = frame + 1)
            for (pass = 0; pass < PASSES; pass = pass + 1) begin
                start = 1;
                @(negedge clk) start = 0;
                while (busy) @(negedge clk);
            end
        $finish(0);
    end
endmodule
