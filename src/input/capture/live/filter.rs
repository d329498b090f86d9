//! The classic BPF program with which the kernel chooses packets. It sees each from its IP header on.
//!
//! Conditional jumps reach only 255 instructions, so long lists are passed over with unconditional ones.

use std::net::IpAddr;

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JA, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_LDX,
    BPF_LSH, BPF_MISC, BPF_MSH, BPF_RET, BPF_TAX, BPF_W,
};
use socket2::SockFilter;

use super::Ports;

const TCP: u32 = libc::IPPROTO_TCP as u32;
const IPV6_HEADER: u32 = 40;
const IPV6_FRAGMENT: u32 = libc::IPPROTO_FRAGMENT as u32;

#[derive(Clone, Copy)]
struct Instruction {
    code: u32,
    /// How many instructions to pass over if a test holds, and if it does not.
    skips: (u8, u8),
    operand: u32,
}

type Code = Vec<Instruction>;

const ACCEPT: Instruction = plain(BPF_RET, u32::MAX);
const REJECT: Instruction = plain(BPF_RET, 0);

pub(super) fn program(ports: &Ports, hosts: &[IpAddr]) -> Vec<SockFilter> {
    // Loopback shows each packet as it leaves and again as it arrives.
    let leaving = [vec![ancillary(libc::SKF_AD_PKTTYPE)], when(libc::PACKET_OUTGOING.into(), &[REJECT])].concat();
    assemble(&[
        vec![ancillary(libc::SKF_AD_HATYPE)],
        when(libc::ARPHRD_LOOPBACK.into(), &leaving),
        vec![ancillary(libc::SKF_AD_PROTOCOL)],
        when(libc::ETH_P_IP as u32, &ipv4(ports, hosts)),
        when(libc::ETH_P_IPV6 as u32, &ipv6(ports, hosts)),
        vec![REJECT],
    ])
}

pub(super) fn nothing() -> Vec<SockFilter> {
    assemble(&[vec![REJECT]])
}

fn assemble(parts: &[Code]) -> Vec<SockFilter> {
    let filter = |each: &Instruction| SockFilter::new(each.code as u16, each.skips.0, each.skips.1, each.operand);
    parts.iter().flatten().map(filter).collect()
}

fn ipv4(ports: &Ports, hosts: &[IpAddr]) -> Code {
    let words = |host: &IpAddr| match host.to_canonical() {
        IpAddr::V4(address) => Some(vec![address.to_bits()]),
        IpAddr::V6(_) => None,
    };
    let header_length = plain(BPF_LDX | BPF_B | BPF_MSH, 0);
    [
        require_host(hosts, words, [12, 16]),
        require_tcp(9),
        accept_later_fragment(6, 0x1fff),
        vec![header_length],
        decide_by_port(ports),
    ]
    .concat()
}

/// Looks past one extension header, which is what fragments and BIG TCP have.
fn ipv6(ports: &Ports, hosts: &[IpAddr]) -> Code {
    let words = |host: &IpAddr| match host.to_canonical() {
        IpAddr::V4(_) => None,
        IpAddr::V6(address) => Some(address.octets().as_chunks().0.iter().copied().map(u32::from_be_bytes).collect()),
    };
    let next_header = load(BPF_B, 6);
    let is_extension = [libc::IPPROTO_HOPOPTS, libc::IPPROTO_ROUTING, libc::IPPROTO_FRAGMENT, libc::IPPROTO_DSTOPTS]
        .map(|kind| vec![next_header, test(BPF_JEQ, kind as u32, (0, 1))]);
    let past_extension = vec![
        load(BPF_B, IPV6_HEADER + 1),
        plain(BPF_ALU | BPF_LSH, 3),
        plain(BPF_ALU | BPF_ADD, IPV6_HEADER + 8),
        plain(BPF_MISC | BPF_TAX, 0),
    ];
    [
        require_host(hosts, words, [8, 24]),
        vec![next_header],
        when(TCP, &[vec![plain(BPF_LDX | BPF_IMM, IPV6_HEADER)], decide_by_port(ports)].concat()),
        require_any(is_extension.into()),
        require_tcp(IPV6_HEADER),
        vec![next_header],
        when(IPV6_FRAGMENT, &accept_later_fragment(IPV6_HEADER + 2, 0xfff8)),
        past_extension,
        decide_by_port(ports),
    ]
    .concat()
}

fn require_host(hosts: &[IpAddr], words: impl Fn(&IpAddr) -> Option<Vec<u32>>, offsets: [u32; 2]) -> Code {
    let is_at = |address: &[u32], offset: u32| -> Code {
        let compare = |(index, &word)| {
            let to_next_test = 2 * (address.len() - index) - 1;
            [load(BPF_W, offset + 4 * index as u32), test(BPF_JEQ, word, (0, to_next_test as u8))]
        };
        address.iter().enumerate().flat_map(compare).collect()
    };
    let tests = hosts.iter().filter_map(words).flat_map(|address| offsets.map(|offset| is_at(&address, offset)));
    if hosts.is_empty() { Code::new() } else { require_any(tests.collect()) }
}

/// Each test runs on into the instruction after it if it holds, and passes over that one if it does not.
fn require_any(tests: Vec<Code>) -> Code {
    let mut left = tests.iter().map(|test| test.len() + 1).sum::<usize>() + 1;
    let mut code = Code::new();
    for test in tests {
        left -= test.len() + 1;
        code.extend(test);
        code.push(jump(left));
    }
    code.push(REJECT);
    code
}

fn require_tcp(protocol_offset: u32) -> Code {
    vec![load(BPF_B, protocol_offset), test(BPF_JEQ, TCP, (1, 0)), REJECT]
}

/// Only the first fragment has the ports.
fn accept_later_fragment(offset: u32, mask: u32) -> Code {
    vec![load(BPF_H, offset), test(BPF_JSET, mask, (0, 1)), ACCEPT]
}

/// The index register holds the offset of the TCP header.
fn decide_by_port(ports: &Ports) -> Code {
    let Some(ports) = ports.numbers() else { return vec![ACCEPT] };
    let tests = || ports.iter().flat_map(|&port| [test(BPF_JEQ, port.into(), (0, 1)), ACCEPT]);
    let at = |offset| [plain(BPF_LD | BPF_H | BPF_IND, offset)].into_iter().chain(tests());
    at(0).chain(at(2)).chain([REJECT]).collect()
}

/// Runs `body` if the accumulator holds `value`.
fn when(value: u32, body: &[Instruction]) -> Code {
    [&[test(BPF_JEQ, value, (1, 0)), jump(body.len())], body].concat()
}

const fn plain(code: u32, operand: u32) -> Instruction {
    Instruction { code, skips: (0, 0), operand }
}

fn test(comparison: u32, operand: u32, skips: (u8, u8)) -> Instruction {
    Instruction { code: BPF_JMP | comparison, skips, operand }
}

fn jump(over: usize) -> Instruction {
    plain(BPF_JMP | BPF_JA, over as u32)
}

fn load(width: u32, offset: u32) -> Instruction {
    plain(BPF_LD | width | BPF_ABS, offset)
}

/// Loads what the kernel knows of a packet beside its bytes.
fn ancillary(what: libc::c_int) -> Instruction {
    load(BPF_W, (libc::SKF_AD_OFF + what).cast_unsigned())
}
