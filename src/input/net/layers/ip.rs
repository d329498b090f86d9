//! IPv4, IPv6 and their extension headers.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use super::{DatagramId, ETHERNET, End, Fragment, Hosts, Layer, Next, Span, link};

const ETHER_IP: IpNumber = IpNumber(97);
const MPLS_IN_IP: IpNumber = IpNumber(137);
const ETHERNET_IN_IP: IpNumber = IpNumber(143);

/// A length of zero is left by segmentation offload and by BIG TCP: the packet then ends where its frame does.
#[inline]
pub fn header<'a>(hosts: &mut Hosts, span: &mut Span<'a>) -> Next<'a> {
    if span.header::<1>()?[0] >> 4 == 6 {
        let header = Ipv6HeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
        *hosts = Hosts::new(header.source_addr(), header.destination_addr());
        span.skip(header.slice().len())?;
        if header.payload_length() != 0 {
            span.set_wire_len(usize::from(header.payload_length()));
        }
        return Ok(Layer::InIp(header.next_header()));
    }
    let header = Ipv4HeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
    *hosts = Hosts::new(header.source_addr().to_ipv6_mapped(), header.destination_addr().to_ipv6_mapped());
    if header.total_len() != 0 {
        span.set_wire_len(usize::from(header.total_len()));
    }
    span.skip(header.slice().len())?;
    if header.is_fragmenting_payload() {
        let identification = header.identification().into();
        return Err(End::Fragment(Fragment {
            datagram: DatagramId { hosts: *hosts, protocol: header.protocol(), identification },
            offset: header.fragments_offset().byte_offset().into(),
            is_last: !header.more_fragments(),
            payload: *span,
        }));
    }
    Ok(Layer::InIp(header.protocol()))
}

/// An extension header, or a packet directly inside another.
pub fn extension<'a>(protocol: IpNumber, hosts: Hosts, span: &mut Span<'a>) -> Next<'a> {
    let (len, next) = match protocol {
        IpNumber::IPV6_HEADER_HOP_BY_HOP | IpNumber::IPV6_ROUTE_HEADER | IpNumber::IPV6_DESTINATION_OPTIONS => {
            span.header().map(|&[next, len]| (8 * (usize::from(len) + 1), Layer::InIp(IpNumber(next))))?
        }
        IpNumber::AUTHENTICATION_HEADER => {
            span.header().map(|&[next, len]| (4 * (usize::from(len) + 2), Layer::InIp(IpNumber(next))))?
        }
        IpNumber::IPV6_FRAGMENTATION_HEADER => return ipv6_fragment(hosts, span),
        IpNumber::IPV4 | IpNumber::IPV6 => (0, Layer::Ip),
        ETHER_IP => (2, ETHERNET),
        ETHERNET_IN_IP => (0, ETHERNET),
        MPLS_IN_IP => (0, Layer::Ether(link::MPLS)),
        _ => return Err(End::Other),
    };
    span.skip(len)?;
    Ok(next)
}

fn ipv6_fragment<'a>(hosts: Hosts, span: &mut Span<'a>) -> Next<'a> {
    let header = Ipv6FragmentHeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
    span.skip(header.slice().len())?;
    if !header.is_fragmenting_payload() {
        return Ok(Layer::InIp(header.next_header()));
    }
    Err(End::Fragment(Fragment {
        datagram: DatagramId { hosts, protocol: header.next_header(), identification: header.identification() },
        offset: header.fragment_offset().byte_offset().into(),
        is_last: !header.more_fragments(),
        payload: *span,
    }))
}
