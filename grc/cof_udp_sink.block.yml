id: cof_udp_sink
label: CoF UDP Sink
category: '[Compute-and-Forward]/5. Two-way link'
flags: [python]

parameters:
- id: port
  label: Port
  dtype: int
  default: '52002'

inputs:
- id: pdus
  domain: message

asserts:
- ${ 0 < port < 65536 }

templates:
  imports: from gnuradio import cof
  make: cof.udp_sink(${port})
  callbacks:
  - keep_setting("port", ${port})

documentation: |
  Sends each PDU as a datagram to this host. Unlike the stock UDP client, it never listens,
  so nobody on the network can divert the data.

  Inputs:
    pdus: such as those that a Beacon End has received.

  Parameters:
    Port: on 127.0.0.1.

file_format: 1
