"""Answers UDP probes as 10.77.5.TTL, quoting only the IP header and 8 bytes (RFC 792)."""
import socket
import struct

wire = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x0800))
out = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)


def answer(packet):
    ttl = packet[8]
    head = bytes([3, 3] if ttl >= 4 else [11, 0])
    body = bytes(4) + packet[:28]
    checksum = 0xFFFF - sum(struct.unpack("!17H", head + body)) % 0xFFFF
    ip = struct.pack("!BBHIBBH4B", 0x45, 0, 0, 0, 64, 1, 0, 10, 77, 5, min(ttl, 4)) + packet[12:16]
    out.sendto(ip + head + struct.pack("!H", checksum) + body, (socket.inet_ntoa(packet[12:16]), 0))


print("ready", flush=True)
held = []
while True:
    probe = wire.recv(2048)
    if probe[9] != socket.IPPROTO_UDP:
        continue
    while held:
        answer(held.pop())
    if probe[8] == 2:
        held.append(probe)
    else:
        answer(probe)
