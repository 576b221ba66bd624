// SPDX-License-Identifier: GPL-2.0
/* Tags on packets that cross the stack, compared byte for byte. taps.h has the router. */
#include <netinet/in.h>
#include <unistd.h>

#include "bpf/shared/query.h"
#include "selftests/lib/ktap.h"
#include "selftests/lib/taps.h"

static struct frame_spec send_from(struct taps *taps, enum plane_neighbor from,
				   enum plane_dest dest, bool v6, struct frame_spec spec)
{
	plane_from(&spec, from, dest, v6);
	taps_send(taps, from, &spec);
	return spec;
}

#define SEND(from, dest, ...) send_from(taps, from, dest, v6, (struct frame_spec){ __VA_ARGS__ })

FOR_BOTH_FAMILIES(quiet_packets_are_unchanged, taps_get)
{
	taps_expect(taps, "quiet", EAST, SEND(HOST, TO_LOLS, .tos = 0x28), NO_TAG);
	EXPECT_EQ(taps_sent(taps), 1);
	taps_expect(taps, "the kernel's", EAST, SEND(HOST, TO_KERNEL, .ttl = 2), NO_TAG);
	EXPECT_EQ(taps_sent(taps), 0);
}

FOR_BOTH_FAMILIES(repair_adds_the_tag, taps_get)
{
	taps_set_down(taps, EAST);
	taps_expect(taps, "option", WEST, SEND(HOST, TO_LOLS, .size = 101), BINDX(5));
	taps_expect(taps, "fragment", WEST, SEND(HOST, TO_LOLS, .fragment_offset = 800), BINDX(5));
	EXPECT_EQ(taps_sent(taps), 2);
	taps_expect(taps, "not-via", WEST, SEND(HOST, TO_NOTVIA, .tos = 3), NOTVIA(3));
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_REPAIR), 3);
}

FOR_BOTH_FAMILIES(the_tag_crosses_the_stack, taps_get)
{
	taps_expect(taps, "rewritten", WEST, SEND(NORTH, TO_LOLS, .tag = BINDX(1)), BINDX(9));
	taps_expect(taps, "removed", EAST, SEND(NORTH, TO_LOLS, .tag = BINDX(2)), NO_TAG);
	taps_expect(taps, "in a tunnel", WEST, SEND(NORTH, TO_LOLS, .tag = NOTVIA(3)), NOTVIA(3));
	taps_expect(taps, "out of it", EAST, SEND(NORTH, TO_LOLS, .tag = NOTVIA(4)), NO_TAG);
	taps_expect(taps, "another view", EAST, SEND(NORTH, TO_LOLS, .tag = { 1, 1, 0 }),
		    (struct ul_tag){ PLANE_VIEW, 0, UL_TAG_PINNED | 1 });
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_UNTAGGED), 5);
}

FOR_BOTH_FAMILIES(explicit_blacklists_cross_it_too, taps_get)
{
	struct ul_demand_key key = { UL_DEST(v6, TO_DEMAND), 1 + v6, PLANE_VIEW, { { 7, 8 } } };
	struct ul_demand_value value = { WEST, { { 7, 8, [11] = 9 } } };
	struct ul_tag tag = { PLANE_VIEW, 0, UL_TAG_EXPLICIT };
	struct frame_spec spec;

	ASSERT(!datapath_demand_set(taps->plane.dp, &key, &value));
	spec = SEND(NORTH, TO_DEMAND, .tag = tag, .blacklist = key.blacklist);
	spec.blacklist = value.blacklist;
	taps_expect(taps, "explicit", WEST, spec, tag);
}

FOR_BOTH_FAMILIES(a_foreign_filter_does_not_lose_the_tag, taps_get)
{
	ASSERT(plane_shell("tc qdisc replace dev lan clsact && "
			   "tc filter add dev lan ingress prio 999 u32 match u8 0 0 classid 1:7"));
	taps_expect(taps, "tagged", WEST, SEND(NORTH, TO_LOLS, .tag = BINDX(1)), BINDX(9));
	taps_expect(taps, "a host's", EAST, SEND(NEIGHBOR_HOST, TO_LOLS, .ttl = 64), NO_TAG);
	plane_shell("tc filter del dev lan ingress prio 999");
}

FOR_BOTH_FAMILIES(the_lisf_schemes_discard, taps_get)
{
	taps->plane.state->area[v6].flags |= UL_AREA_DISCARD;
	SEND(LEGACY, TO_LOLS, .ttl = 64);
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_LISF), 1);
	taps_expect_silence(taps, "dropped");
}

FOR_BOTH_FAMILIES(strangers_are_not_obeyed, taps_get)
{
	taps_expect(taps, "edge", EAST, SEND(HOST, TO_LOLS, .tag = BINDX(1)), NO_TAG);
	taps_expect(taps, "LAN", EAST, SEND(NEIGHBOR_HOST, TO_LOLS, .tag = BINDX(1)), NO_TAG);
	SEND(HOST, TO_LOLS, .tag = NOTVIA(3));
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_FOREIGN_TUNNEL), 1);
	taps_expect_silence(taps, "tunnel");
}

/* Puts @len bytes after the fixed header, as IP options or as a new hop-by-hop header. */
static void insert_options(struct frame *frame, bool v6, const u8 *options, size_t len)
{
	u8 *ip = frame->bytes + ETH_HLEN, *at = frame->bytes + IP_END(v6);
	size_t field = v6 ? 4 : 2, total = taps_get16(frame, ETH_HLEN + field) + len;

	memmove(at + len, at, frame->len - IP_END(v6));
	memcpy(at, options, len);
	frame->len += len;
	ip[field] = total >> 8;
	ip[field + 1] = total;
	if (v6) {
		at[0] = ip[6];
		ip[6] = IPPROTO_HOPOPTS;
	} else {
		ip[0] += len / 4;
		frame_fix_checksum(frame, ETH_HLEN);
	}
}

static void a_second_option_does_not_come_to_light(void)
{
	const u8 option[] = { 158, 8, 0, 0, 0x40, 1, 0xbe, 0xef };
	struct frame_spec spec = { .tag = BINDX(1) };
	struct taps *taps = taps_get();
	struct frame frame;

	if (!taps)
		return;
	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&frame, &spec);
	for (int i = 0; i < 4; i++)
		insert_options(&frame, false, option, sizeof(option));
	taps_write(taps, HOST, &frame, NULL);
	taps_expect(taps, "five", EAST, spec, NO_TAG);
}

static void a_wrong_header_checksum_stays_wrong(void)
{
	struct frame_spec spec = { .tag = BINDX(1) };
	struct taps *taps = taps_get();
	struct frame frame;

	if (!taps)
		return;
	plane_from(&spec, NORTH, TO_LOLS, false);
	frame_build(&frame, &spec);
	frame.bytes[IP_END(false) + 3] ^= 1;
	taps_write(taps, NORTH, &frame, NULL);
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_UNTAGGED), 1);
	taps_expect_silence(taps, "corrupt");
}

/* @ours goes in front of the sender's options. An IPv6 header that is all padding is the worst. */
static void build_with_options(struct frame *frame, struct frame_spec spec, bool v6, u16 bindx)
{
	const u8 ours4[] = { 158, 8, 0, 0, 0x40, bindx, 0xbe, 0xef, 0x9f, 3, 7, 1 };
	const u8 ours6[] = { 0, 1, 0x3e, 4, 0x40, bindx, 0xbe, 0xef, UL_IP6OPT_FILLER,
			     0, 1, 4,	 0, 0,	  0,	 0 };
	const u8 theirs6[] = { 0, 0, 1, 4, 0, 0, 0, 0 };

	frame_build(frame, &spec);
	if (v6)
		insert_options(frame, v6, bindx ? ours6 : theirs6, bindx ? 16 : 8);
	else
		insert_options(frame, v6, bindx ? ours4 : ours4 + 8, bindx ? 12 : 4);
}

static void pass_options(struct taps *taps, bool v6, enum plane_neighbor from, u16 in,
			 enum plane_neighbor to, u16 out)
{
	struct frame_spec spec = { 0 };
	struct frame got, frame;

	plane_from(&spec, from, TO_LOLS, v6);
	build_with_options(&frame, spec, v6, in);
	taps_write(taps, from, &frame, NULL);
	plane_towards(&spec, to);
	spec.ttl = 63;
	build_with_options(&frame, spec, v6, out);
	if (taps_read(taps, to, &got))
		frame_expect("options", &got, &frame);
}

FOR_BOTH_FAMILIES(other_options_survive, taps_get)
{
	pass_options(taps, v6, NORTH, 1, WEST, 9);
	pass_options(taps, v6, NORTH, 2, EAST, 0);
	taps_set_down(taps, EAST);
	pass_options(taps, v6, HOST, 0, WEST, 5);
}

static void a_full_header_takes_the_tunnel(void)
{
	struct taps *taps = taps_get();
	struct frame_spec spec = { 0 };
	struct frame frame, got;

	if (!taps)
		return;
	taps_set_down(taps, EAST);
	plane_from(&spec, HOST, TO_LOLS, false);
	frame_build(&frame, &spec);
	insert_options(&frame, false, (u8[40]){ 0x9f, 40 }, 40);
	taps_write(taps, HOST, &frame, NULL);
	ASSERT(taps_read(taps, WEST, &got));
	EXPECT_EQ(got.bytes[ETH_HLEN + 9], IPPROTO_IPIP);
	EXPECT_EQ(taps_get16(&got, ETH_HLEN + 18), 5);
	EXPECT_EQ(got.len, frame.len + 20);
	EXPECT(!memcmp(got.bytes + 46, frame.bytes + 26, frame.len - 26));
}

FOR_BOTH_FAMILIES(without_a_lease_tags_only_come_off, taps_get)
{
	taps_set_down(taps, EAST);
	datapath_lease(taps->plane.dp, 0);
	taps_expect(taps, "option", EAST, SEND(NORTH, TO_LOLS, .tag = BINDX(1)), NO_TAG);
	taps_expect(taps, "tunnel", EAST, SEND(NORTH, TO_LOLS, .tag = NOTVIA(3)), NO_TAG);
}

FOR_BOTH_FAMILIES(policy_rules_keep_their_packets, taps_get)
{
	struct datapath_rule rule = { .family = v6 ? AF_INET6 : AF_INET, .iif = IF_EDGE };

	taps_set_down(taps, EAST);
	datapath_set_rules(taps->plane.dp, &rule, 1);
	taps_expect(taps, "matches", EAST, SEND(HOST, TO_LOLS, .ttl = 64), NO_TAG);
	taps_expect(taps, "does not", WEST, SEND(NORTH, TO_LOLS, .ttl = 64), BINDX(5));
	datapath_set_rules(taps->plane.dp, NULL, 0);
}

FOR_BOTH_FAMILIES(of_equal_ports_the_kernels_is_taken, taps_get)
{
	for (int flow = 1; flow <= 16; flow++)
		taps_expect(taps, "equal", EAST, SEND(HOST, TO_EITHER, .sport = flow), NO_TAG);
	EXPECT_EQ(taps_sent(taps), 16);
}

FOR_BOTH_FAMILIES(layer_3_devices, taps_get)
{
	struct prefix dst = plane_address(TO_NO_BLOCK, v6);

	taps_expect(taps, "to one", SOUTH, SEND(HOST, TO_SOUTH, .ttl = 64), NO_TAG);
	taps_set_down(taps, EAST);
	taps_expect(taps, "from one", WEST, SEND(SOUTH, TO_LOLS, .tag = NOTVIA(3)), NOTVIA(3));
	ASSERT(plane_shell("ip route replace %s dev vlan", address_str(&dst)));
	datapath_set_prefix(taps->plane.dp, &dst, UL_DEST(v6, TO_LOLS), &(struct error){ 0 });
	taps_expect(taps, "away from one", WEST, SEND(HOST, TO_NO_BLOCK, .ttl = 64), BINDX(5));
}

/* A socket can ask for the options, and an ICMP error quotes them. */
FOR_BOTH_FAMILIES(the_stack_sees_the_original, taps_get)
{
	struct frame_spec spec = { .tag = BINDX(1) };
	int fd = taps_socket(v6), on = 1;
	struct frame got, want;
	struct msghdr message = { .msg_iov = &(struct iovec){ got.bytes, FRAME_MAX },
				  .msg_iovlen = 1,
				  .msg_control = want.bytes,
				  .msg_controllen = FRAME_MAX };

	setsockopt(fd, v6 ? SOL_IPV6 : SOL_IP, v6 ? IPV6_RECVHOPOPTS : IP_RECVOPTS, &on,
		   sizeof(on));
	prefix_parse(&spec.dst, TAPS_SELF(v6));
	send_from(taps, NORTH, 0, v6, spec);
	EXPECT_EQ(recvmsg(fd, &message, 0), 100 + ETH_HLEN - IP_END(v6) - 8);
	EXPECT_EQ(message.msg_controllen, 0);
	close(fd);

	spec = SEND(NORTH, TO_LOLS, .tag = BINDX(1), .ttl = 1);
	spec.tag = NO_TAG;
	frame_build(&want, &spec);
	ASSERT(taps_read(taps, HOST, &got));
	EXPECT_EQ(got.len, IP_END(v6) + 8 + 100);
	EXPECT(!memcmp(got.bytes + IP_END(v6) + 8, want.bytes + ETH_HLEN, 100));
}

static void expect_own(struct taps *taps, int fd, const struct prefix *dst, enum plane_neighbor to,
		       u16 bindx)
{
	bool v6 = dst->family == AF_INET6;
	size_t start = IP_END(v6) + (bindx ? UL_OPT_LEN : 0);
	struct frame got;

	ASSERT(taps_sendto(fd, dst, 50));
	ASSERT(taps_read(taps, to, &got));
	EXPECT_EQ(got.len, start + 8 + 50);
	EXPECT_EQ(got.bytes[5], to);
	EXPECT(taps_checksum_ok(&got, ETH_HLEN, start, IPPROTO_UDP));
	if (bindx)
		EXPECT_EQ(taps_get16(&got, IP_END(v6) + 4), 0x4000 | bindx);
}

FOR_BOTH_FAMILIES(own_packets_are_repaired_unless_they_test_the_link, taps_get)
{
	struct ul_port *east = &taps->plane.state->port[plane_port(EAST, v6)];
	struct prefix dst = plane_address(TO_LOLS, v6);
	int fd = taps_socket(v6), ttl = 255;

	taps_set_down(taps, EAST);
	expect_own(taps, fd, &dst, WEST, 5);
	setsockopt(fd, v6 ? SOL_IPV6 : SOL_IP, v6 ? IPV6_UNICAST_HOPS : IP_TTL, &ttl, sizeof(ttl));
	expect_own(taps, fd, &dst, WEST, 5);
	memcpy(east->address, dst.addr, sizeof(east->address));
	expect_own(taps, fd, &dst, EAST, 0);
	memset(east->address, 0, sizeof(east->address));
	setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, "east", sizeof("east"));
	expect_own(taps, fd, &dst, EAST, 0);
	close(fd);
}

FOR_BOTH_FAMILIES(any_neighbour_on_a_segment_is_tested_on_its_link, taps_get)
{
	struct prefix dst = plane_address(TO_LOLS, v6), via = taps_neighbor_address(LEGACY, v6);
	struct ul_port *second = &taps->plane.state->port[plane_port(LEGACY, v6)];
	int fd = taps_socket(v6), ttl = UL_ON_LINK_TTL;
	struct ul_port before = *second;

	ASSERT(plane_shell("ip route replace %s via %s", address_str(&dst), address_str(&via)));
	setsockopt(fd, v6 ? SOL_IPV6 : SOL_IP, v6 ? IPV6_UNICAST_HOPS : IP_TTL, &ttl, sizeof(ttl));
	expect_own(taps, fd, &dst, EAST, 0);
	memcpy(second->address, dst.addr, sizeof(second->address));
	expect_own(taps, fd, &dst, LEGACY, 0);
	*second = before;
	via = taps_neighbor_address(EAST, v6);
	plane_shell("ip route replace %s via %s", address_str(&dst), address_str(&via));
	close(fd);
}

/* The kernel drops IPv4 that bears its own address, and only a neighbour's tag excuses that. */
FOR_BOTH_FAMILIES(own_packets_may_come_back_on_a_detour, taps_get)
{
	struct prefix self, sender;
	struct error err;

	prefix_parse(&self, TAPS_SELF(v6));
	sender = SEND(HOST, TO_KERNEL, .ttl = 64).src;
	ASSERT(taps_read(taps, EAST, &(struct frame){ 0 }));
	ASSERT(!datapath_set_prefix(taps->plane.dp, &self, UL_DEST_NO_SOURCE, &err));
	ASSERT(!datapath_set_prefix(taps->plane.dp, &sender, UL_DEST_KERNEL, &err));
	taps_expect(taps, "ours", WEST, SEND(NORTH, TO_LOLS, .src = self, .tag = BINDX(1)),
		    BINDX(9));
	taps_expect(taps, "in a tunnel", WEST, SEND(NORTH, TO_LOLS, .src = self, .tag = NOTVIA(3)),
		    NOTVIA(3));
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_RETURNED), 2);
	taps_expect(taps, "a host's", WEST, SEND(NORTH, TO_LOLS, .tag = BINDX(1)), BINDX(9));
	if (!v6) {
		SEND(HOST, TO_LOLS, .src = self, .tag = BINDX(1));
		taps_expect_silence(taps, "from an edge");
	}
	EXPECT_EQ(taps_counted(taps, UL_C_STACK_RETURNED), 0);
}

static void expect_reflected(struct taps *taps, bool v6, enum ul_message answer)
{
	struct ul_probe probe = { UL_WIRE_VERSION, UL_MSG_PROBE, 1, 2, 3 };
	struct frame_spec spec = { .dst = plane_iface(IF_EAST).source[v6],
				   .ttl = 255,
				   .dport = UL_PROBE_PORT,
				   .size = IP_END(v6) - ETH_HLEN + 8 + sizeof(probe),
				   .payload = &probe };
	struct frame got, want;

	spec = send_from(taps, EAST, 0, v6, spec);
	probe.type = answer;
	spec.dst = spec.src;
	spec.src = plane_iface(IF_EAST).source[v6];
	spec.sport = UL_PROBE_PORT;
	spec.dport = 1000;
	plane_towards(&spec, EAST);
	frame_build(&want, &spec);
	if (taps_read(taps, EAST, &got))
		frame_expect("probe", &got, &want);
}

FOR_BOTH_FAMILIES(probes_are_reflected, taps_get)
{
	taps_set_down(taps, EAST);
	expect_reflected(taps, v6, UL_MSG_ECHO);
	datapath_lease(taps->plane.dp, 0);
	expect_reflected(taps, v6, UL_MSG_RESIGNED);
}

/* As after carrier loss, when the kernel has flushed a route or a neighbour. */
FOR_BOTH_FAMILIES(a_repair_survives_a_flush, taps_get)
{
	struct prefix dst = plane_address(TO_LONG_ROW, v6);
	const char *east = v6 ? "fd00:0:0:b::a" : "10.0.11.10";
	struct frame got;
	int fd;

	taps_set_down(taps, EAST);
	ASSERT(plane_shell("ip -%d route flush %s && ip neigh del %s dev east", v6 ? 6 : 4,
			   address_str(&dst), east));
	fd = taps_socket(v6);
	EXPECT(!taps_sendto(fd, &dst, 50) && errno == ENETUNREACH);

	taps_set_repairing(taps, true);
	expect_own(taps, fd, &dst, WEST, 0);
	close(fd);
	taps_expect(taps, "no route", WEST, SEND(HOST, TO_LONG_ROW, .ttl = 64), NO_TAG);
	taps_expect(taps, "no neighbour", WEST, SEND(HOST, TO_LOLS, .ttl = 64), BINDX(5));
	SEND(HOST, TO_NOWHERE, .ttl = 64);
	ASSERT(taps_read(taps, HOST, &got));
	EXPECT_EQ(taps_get16(&got, IP_END(v6)), v6 ? 0x0100 : 0x0300);
	EXPECT(taps_checksum_ok(&got, ETH_HLEN, IP_END(v6), v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP));
	EXPECT_EQ(taps_counted(taps, UL_C_DROP_NO_ROUTE), 1);
	taps_expect_silence(taps, "nowhere");

	taps_set_repairing(taps, false);
	plane_shell("! printf 'rule\\nneigh\\nroute show table all\\n' | ip -%d -d -batch - | "
		    "grep -E '61158|proto 158' && ip neigh change %s dev east nud permanent",
		    v6 ? 6 : 4, east);
}

/* The last resort is on WEST's link, and so is this sender. */
FOR_BOTH_FAMILIES(nobody_is_redirected_to_the_last_resort, taps_get)
{
	struct prefix dst = plane_address(TO_LONG_ROW, v6), sender;

	prefix_parse(&sender, v6 ? "fd00:0:0:c::b" : "10.0.12.11");
	plane_shell("echo 1 >/proc/sys/net/ipv4/conf/west/send_redirects && ip -%d route flush %s",
		    v6 ? 6 : 4, address_str(&dst));
	taps_set_down(taps, EAST);
	taps_set_repairing(taps, true);
	ASSERT(plane_shell("ip route get %s | grep -q 'dev west table 61158'", address_str(&dst)));
	taps_expect(taps, "alone", WEST, SEND(WEST, TO_LONG_ROW, .src = sender), NO_TAG);
	if (!v6)
		plane_shell("nstat -asz IcmpOutRedirects | grep -q 'Redirects  *[1-9]'");
}

FOR_BOTH_FAMILIES(tunnels_in_place_of_options, taps_get_tunnelling)
{
	taps_expect(taps, "rewritten", WEST, SEND(NORTH, TO_LOLS, .tag = BINDX(1), .tunnel = true),
		    BINDX(9));
	taps_set_down(taps, EAST);
	taps_expect(taps, "added", WEST, SEND(HOST, TO_LOLS, .tunnel = true), BINDX(5));
}

FOR_BOTH_FAMILIES(the_module_cleans_where_tc_does_not, taps_get)
{
	struct frame_spec spec = { .tag = BINDX(1) };
	int fd = taps_socket(v6), on = 1;
	u8 payload[100], options[100];
	struct msghdr message = { .msg_iov = &(struct iovec){ payload, sizeof(payload) },
				  .msg_iovlen = 1,
				  .msg_control = options,
				  .msg_controllen = sizeof(options) };

	datapath_detach(taps->plane.dp, IF_EDGE);
	setsockopt(fd, v6 ? SOL_IPV6 : SOL_IP, v6 ? IPV6_RECVHOPOPTS : IP_RECVOPTS, &on,
		   sizeof(on));
	prefix_parse(&spec.dst, TAPS_SELF(v6));
	send_from(taps, HOST, 0, v6, spec);
	EXPECT(recvmsg(fd, &message, 0) > 0);
	EXPECT_EQ(!message.msg_controllen, taps->module);
	close(fd);
	taps_expect(taps, "not obeyed", EAST, SEND(HOST, TO_LOLS, .tag = BINDX(1)), NO_TAG);
	taps_attach(taps);
}

TAPS_MAIN(TEST(quiet_packets_are_unchanged), TEST(repair_adds_the_tag),
	  TEST(the_tag_crosses_the_stack), TEST(explicit_blacklists_cross_it_too),
	  TEST(a_foreign_filter_does_not_lose_the_tag), TEST(the_lisf_schemes_discard),
	  TEST(strangers_are_not_obeyed), TEST(a_second_option_does_not_come_to_light),
	  TEST(a_wrong_header_checksum_stays_wrong), TEST(other_options_survive),
	  TEST(a_full_header_takes_the_tunnel), TEST(without_a_lease_tags_only_come_off),
	  TEST(policy_rules_keep_their_packets), TEST(of_equal_ports_the_kernels_is_taken),
	  TEST(layer_3_devices), TEST(the_stack_sees_the_original),
	  TEST(own_packets_are_repaired_unless_they_test_the_link),
	  TEST(any_neighbour_on_a_segment_is_tested_on_its_link),
	  TEST(own_packets_may_come_back_on_a_detour), TEST(probes_are_reflected),
	  TEST(a_repair_survives_a_flush), TEST(nobody_is_redirected_to_the_last_resort),
	  TEST(tunnels_in_place_of_options), TEST(the_module_cleans_where_tc_does_not))
