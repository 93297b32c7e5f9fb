<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- The paper's cluster: 15 nodes of 2 x 6 cores on one 4x QDR InfiniBand switch.

     The bandwidth is the paper's 32 Gb/s. The paper gives no latency: these are usual figures for
     hardware of that age, 1.3 us between nodes (a message crosses two links) and 0.4 us within one.
     Nothing here was fitted to the paper's timings.

     A core's speed counts 8-byte words of vector traffic per second, so 1Gf is 8 GB/s. That is an
     assumption, between a Xeon X5660 core's share of peak memory bandwidth (5.3 GB/s) and what it
     gets from the cache. -->
<platform version="4.1">
  <cluster id="cluster" prefix="node-" suffix="" radical="1-15" core="12" speed="1Gf"
           bw="32Gbps" lat="0.65us" sharing_policy="SPLITDUPLEX"
           loopback_bw="5GBps" loopback_lat="0.4us"/>
</platform>
