/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every timer of the router and of the daemon round it, but for the operator's,
 * which are in config.h. No packet is dropped because one of them is running:
 * each bounds a preference, a tag, a memory or a pace.
 */
#ifndef UNLOOP_TIMERS_H
#define UNLOOP_TIMERS_H

#include "util/clock.h"

/* Silence */

/* After a probe, a clean link may be quiet for this long: twice what a busy host delays a frame. */
#define WAIT_LEAST (3 * MSEC)
/* And the worst link for this long, so that with the probes' interval it is repaired in 100 ms. */
#define WAIT_MOST (70 * MSEC)
/* A link whose frames have never paused needs less: a shaper may still be held up for this long. */
#define WAIT_STEADY (40 * MSEC)
/* A neighbour that only loops our probes sends none of its own, and may loop them in software. */
#define WAIT_LOOPED (20 * MSEC)
/* Until it has looped one, it is not troubled more often than this. */
#define LOOP_TRY SEC
/* Frames without echoes, from a neighbour that does not complain: longer than a queue holds them. */
#define ONE_WAY_WAIT SEC
/* A new link gets the longest wait, until a hundred probes have shown what it is like. */
#define WARY_AT_FIRST SEC
/* So does one that has raised a false alarm, since whatever held it up may do so again. */
#define WARY_AFTER_ALARM (60 * SEC)
/* To be woken this late is a stall, which may have held up the frames that we wait for too. */
#define STALL MSEC
/* Links are looked at no more often than this. */
#define LOOK_PACE (250 * USEC)

/* Ports */

/* A link that returns is avoided for at most this long: some route may never come. */
#define COLD_LIMIT (10 * SEC)
/* A link's first hello may follow its first LSA by this much, or there is no unloopd there. */
#define FIRST_HELLO (3 * SEC)
/* The kernel announces carrier within a second. After this, its word beats an early report. */
#define CARRIER_DOUBT (2 * SEC)
/* Past the IGP's dead interval by this much, it is our probes that are wrong. */
#define IGP_MARGIN (5 * SEC)
/* For an IGP that does not say: OSPF's default. */
#define IGP_DEAD (40 * SEC)
/* Changes that come this close share a hello. */
#define HELLO_PACE (2 * MSEC)
/* Between two questions to the kernel about a neighbour's MAC address. */
#define RESOLVE_INTERVAL (200 * MSEC)
/* Between two trials of a compact frame: a link may be rewired without our noticing. */
#define TRIAL_INTERVAL SEC
/* The same, beyond the round trip, while a missed trial leaves the matter open. */
#define TRIAL_RETRY (50 * MSEC)

/* Peers */

/* An area that is about to be full needs none. */
#define PEER_FIRST (500 * MSEC)
/* Between hellos to one that answers. Three that go missing end its part. */
#define PEER_INTERVAL (2 * SEC)
/* The most between hellos to one that does not: it will greet us when it starts. */
#define PEER_SLOWEST (300 * SEC)

/* Views */

/* A displaced view still serves the packets and the neighbours that name it. */
#define SPARE_TIME (2 * SEC)
/* Tables are freed this long after their last use, far longer than a packet takes. */
#define VIEW_GRACE (200 * MSEC)
/* One event is several LSAs. An ordered update waits for the rest (RFC 6976, section 4.1). */
#define ORDER_GATHER (150 * MSEC)

/* Prefixes */

/* The kernels take this long to settle on a change; until then packets get a guarding tag. */
#define SETTLE (3 * SEC)
/* Its end is rounded up to this, so that a stream of changes is no stream of reviews. */
#define SETTLE_STEP (500 * MSEC)
/* A busy IGP may move routes this long before it gets round to telling us why. */
#define UNREAD (30 * SEC)
/* Ports, destinations and prefixes that have gone are remembered, since flaps bring them back. */
#define REMEMBER (300 * SEC)
/* isisd routes over a link that only one end lists, and may take 30 s to list the other. */
#define ONE_ENDED (35 * SEC)

/* Reading the IGP */

/* After a hint the pause between reads doubles from the first to the second. */
#define READ_QUICKEST (4 * MSEC)
#define READ_SLOWEST SEC
/* BGP's routes change in batches, and are listed once for each. */
#define RECURSIVE_DELAY (20 * MSEC)
/* zebra installs nothing while it lists, so each change puts that off a little, up to a limit. */
#define RECURSIVE_PER_CHANGE MSEC
#define RECURSIVE_LATEST (60 * SEC)

/* Starting and stopping */

/* For the neighbours' hellos, so that our first view is of their scheme. */
#define START_LISTEN (500 * MSEC)
/* The last daemon's data plane has the base view, and goes on until all have ours. */
#define START_CATCH_UP (2 * SEC)
/* A daemon that cannot start stops renewing that data plane's lease. */
#define START_LIMIT (60 * SEC)
/* Neighbours get this long, and five hellos, to stop sending tags before we detach. */
#define LEAVE_NOTICE (150 * MSEC)
/* With no whole copy of the kernel's tables for this long, the kernel forwards. */
#define BLIND_LIMIT (30 * SEC)

/* The daemon */

/* The loop turns, and the lease is renewed, at least this often. */
#define HEARTBEAT SEC
/* A copy of the kernel's tables that may be stale is dumped again, once the burst has passed. */
#define DUMP_DELAY SEC
/* The same for a dump that a change interrupted. */
#define DUMP_AGAIN (100 * MSEC)
/* Whatever has failed and may succeed is tried again after this. */
#define RETRY (10 * SEC)
/* A veth's peer that stops taking part may drop its XDP program unseen for this long. */
#define PEER_DOUBT (5 * SEC)
/* A drain is done this long after the last view, for the kernels of routers that take no part. */
#define DRAIN_QUIET (400 * MSEC)
/* How often famtar looks up a link's capacity. */
#define CAPACITY_INTERVAL (5 * SEC)
/* For a client of the control socket to ask, and to read the answer. */
#define CLIENT_TIMEOUT (10 * SEC)
/* Carrier is polled no more often than this for each interface: a few percent of a processor. */
#define CARRIER_POLL_COST (50 * USEC)

#endif
