"""Sends the requests on standard input with scapy's STAMP layer, and prints what it makes of each reply.

A request is a JSON object: `to`, and optionally `source`, `port`, `ttl`, `tos`, `seq`, `ssid`,
`tlvs` (pairs of type and hex), and `silent` if no reply is expected, so that none is waited for.
"""

import json
import socket
import sys

from scapy.contrib.stamp import (
    STAMPSessionReflectorTestUnauthenticated as Reply,
    STAMPSessionSenderTestUnauthenticated as Request,
    STAMPTestTLV,
)
from scapy.layers.inet import UDP

sockets = {}
for line in sys.stdin:
    ask = json.loads(line)
    family, _, _, _, target = socket.getaddrinfo(ask["to"], 862, type=socket.SOCK_DGRAM)[0]
    local = (ask.get("source", ""), ask.get("port", 0))
    if (family, local) not in sockets:
        sockets[family, local] = socket.socket(family, socket.SOCK_DGRAM)
        sockets[family, local].bind(local)
    sender = sockets[family, local]
    sender.settimeout(20)
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    level, ttl, tos, tell_tos = {
        socket.AF_INET: (socket.IPPROTO_IP, socket.IP_TTL, socket.IP_TOS, socket.IP_RECVTOS),
        socket.AF_INET6: (socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, socket.IPV6_TCLASS, socket.IPV6_RECVTCLASS),
    }[family]
    for option, value in (ttl, ask.get("ttl", 64)), (tos, ask.get("tos", 0)), (tell_tos, 1):
        sender.setsockopt(level, option, value)
    tlvs = [
        STAMPTestTLV(flags=0x80, type=kind, len=len(value) // 2, value=bytes.fromhex(value))
        for kind, value in ask.get("tlvs", [])
    ]
    sender.sendto(bytes(Request(seq=ask.get("seq", 0), ssid=ask.get("ssid", 1), tlv_objects=tlvs)), target)
    if ask.get("silent"):
        continue
    data, notes, _, origin = sender.recvmsg(65536, 64)
    # The layer takes the length of its TLVs from the UDP header above it.
    reply = Reply(data, _parent=UDP(len=8 + len(data)))
    seen = {
        "from": origin[0],
        "tos": notes[0][2][0],
        "bytes": len(data),
        "seq": reply.seq,
        "senderSeq": reply.seq_sender,
        "ssid": reply.ssid,
        "ttl": reply.ttl_sender,
        "synchronized": reply.err_estimate.S,
        "errorSeconds": reply.err_estimate.multiplier * 2.0 ** (reply.err_estimate.scale - 32),
        "heldSeconds": float(reply.ts - reply.ts_rx),
        "tlvs": [[int(tlv.flags), tlv.type, tlv.value.hex()] for tlv in reply.tlv_objects],
    }
    print(json.dumps(seen), flush=True)
