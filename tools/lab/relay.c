// SPDX-License-Identifier: GPL-2.0
/*
 * The links that a kernel without netem or tunnel drivers cannot make. The relay
 * creates two devices, and passes what either sends to the other.
 *
 * A delay line has two taps. Frames stay in order, as on a real link, so jitter
 * bunches them. One end of a tunnel has a tun for the router and a tap for the
 * wire, where each packet has an Ethernet header like those of any other link.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/text.h"

#define BAD_INPUT 2
#define MAX_FRAME 65536
#define MAX_QUEUED 16384

static const char usage[] = "Usage: relay delay TAP TAP MS JITTER_MS\n"
			    "       relay tunnel TUN TAP TAP_INDEX SOURCE_MAC DESTINATION_MAC\n";

struct frame {
	u64 due;
	size_t len;
	u8 *bytes;
};

/* One direction. */
struct lane {
	int from, to;
	u64 delay, jitter;
	const struct ether_header *wrap; /* to put before each packet */
	size_t unwrap; /* bytes to take off each frame */
	u32 head, tail;
	struct frame queue[MAX_QUEUED];
};

static u32 number(const char *text)
{
	u64 value;

	if (!text_to_integer(text, &value) || value > INT32_MAX)
		errx(BAD_INPUT, "'%s' is no whole number", text);
	return value;
}

static void parse_mac(u8 *mac, const char *text)
{
	const struct ether_addr *address = ether_aton(text);

	if (!address)
		errx(BAD_INPUT, "'%s' is no MAC address", text);
	memcpy(mac, address, ETH_ALEN);
}

/* With an @index of 0 the kernel chooses one. */
static int create(const char *name, short kind, u32 index)
{
	struct ifreq request = { .ifr_flags = kind | IFF_NO_PI | IFF_TUN_EXCL };
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (fd < 0 || ioctl(fd, TUNSETIFINDEX, &index) || ioctl(fd, TUNSETIFF, &request))
		err(EXIT_FAILURE, "creating %s with /dev/net/tun", name);
	return fd;
}

static void enqueue(struct lane *lane, const u8 *bytes, size_t len)
{
	struct frame frame = { clock_now() + lane->delay - lane->jitter, len, NULL };

	if (lane->tail - lane->head == MAX_QUEUED)
		return;
	frame.due += drand48() * 2 * lane->jitter;
	frame.bytes = malloc(len);
	if (!frame.bytes)
		errx(EXIT_FAILURE, "out of memory");
	memcpy(frame.bytes, bytes, len);
	lane->queue[lane->tail++ % MAX_QUEUED] = frame;
}

static void take_one(struct lane *lane)
{
	static u8 buffer[ETH_HLEN + MAX_FRAME];
	u8 *packet = buffer + ETH_HLEN;
	ssize_t len = read(lane->from, packet, MAX_FRAME);
	struct ether_header header;

	if (len < 0 && errno != EAGAIN)
		err(EXIT_FAILURE, "reading");
	if (len <= (ssize_t)lane->unwrap)
		return;
	if (!lane->wrap) {
		enqueue(lane, packet + lane->unwrap, len - lane->unwrap);
		return;
	}
	header = *lane->wrap;
	header.ether_type = htons(packet[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP);
	memcpy(buffer, &header, ETH_HLEN);
	enqueue(lane, buffer, ETH_HLEN + len);
}

/* Returns how long the next frame has to wait. A device that is down loses its frames. */
static u64 deliver(struct lane *lane)
{
	for (; lane->head != lane->tail; lane->head++) {
		struct frame *frame = &lane->queue[lane->head % MAX_QUEUED];
		u64 now = clock_now();

		if (frame->due > now)
			return frame->due - now;
		if (write(lane->to, frame->bytes, frame->len) < 0 && errno == EBADFD)
			err(EXIT_FAILURE, "writing");
		free(frame->bytes);
	}
	return SEC;
}

static void relay(struct lane *there, struct lane *back, int near, int far)
{
	struct pollfd ready[] = { { near, POLLIN, 0 }, { far, POLLIN, 0 } };

	there->from = back->to = near;
	there->to = back->from = far;
	for (;;) {
		u64 first = deliver(there), second = deliver(back), wait = min(first, second);

		ppoll(ready, 2, &(struct timespec){ wait / SEC, wait % SEC }, NULL);
		take_one(there);
		take_one(back);
		/* A device that is down is always ready, with an error. */
		if ((ready[0].revents | ready[1].revents) & POLLERR)
			clock_sleep(MSEC);
	}
}

int main(int argc, char **argv)
{
	static struct lane there, back;
	static struct ether_header header;
	int near;

	if (argc == 6 && !strcmp(argv[1], "delay")) {
		there.delay = back.delay = number(argv[4]) * MSEC;
		there.jitter = back.jitter = number(argv[5]) * MSEC;
		if (there.jitter > there.delay)
			errx(BAD_INPUT, "a jitter of %s ms is more than the delay", argv[5]);
		near = create(argv[2], IFF_TAP, 0);
		relay(&there, &back, near, create(argv[3], IFF_TAP, 0));
	} else if (argc == 7 && !strcmp(argv[1], "tunnel")) {
		parse_mac(header.ether_shost, argv[5]);
		parse_mac(header.ether_dhost, argv[6]);
		there.wrap = &header;
		back.unwrap = ETH_HLEN;
		near = create(argv[2], IFF_TUN, 0);
		relay(&there, &back, near, create(argv[3], IFF_TAP, number(argv[4])));
	}
	fputs(usage, stderr);
	return BAD_INPUT;
}
