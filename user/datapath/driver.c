// SPDX-License-Identifier: GPL-2.0
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "datapath/driver.h"
#include "util/hash.h"

#define FEATURE_BLOCKS 4

/* All but vmxnet3 have ndo_xdp_xmit in Linux 6.1. The limits are those of 6.12, with 4 kB pages. */
static const struct driver drivers[] = {
	{ .name = "atlantic" },
	{ .name = "bnxt_en" },
	{ .name = "ena", .max_mtu = 3498 },
	{ .name = "hv_netvsc" },
	{ .name = "i40e", .queue_per_cpu = true },
	{ .name = "ice" },
	{ .name = "igb", .max_mtu = 3046 },
	{ .name = "igc", .max_mtu = 1500 },
	{ .name = "ixgbe", .max_mtu = 3046 },
	{ .name = "mlx5_core", .headless_mtu = 3498, .queue_per_cpu = true },
	{ .name = "mvneta" },
	{ .name = "mvpp2" },
	{ .name = "qede" },
	{ .name = "sfc" },
	{ .name = "tun", .software = true },
	{ .name = "virtio_net", .software = true },
	{ .name = "vmxnet3", .max_mtu = 3494 },
};

static int ask(int socket, const char *device, void *command)
{
	struct ifreq request = { .ifr_data = command };

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", device);
	return ioctl(socket, SIOCETHTOOL, &request);
}

const struct driver *driver_of(int socket, const char *device)
{
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };

	if (ask(socket, device, &info))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++) {
		if (!strcmp(info.driver, drivers[i].name))
			return &drivers[i];
	}
	return NULL;
}

u32 driver_queues(int socket, const char *device)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };

	return ask(socket, device, &channels) ? 0 : channels.combined_count + channels.tx_count;
}

/* A question that the driver refuses stays as it was asked. */
u64 driver_digest(int socket, const char *device, u64 digest)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };
	struct ethtool_ringparam rings = { .cmd = ETHTOOL_GRINGPARAM };
	struct ethtool_value private = { .cmd = ETHTOOL_GPFLAGS };
	u32 features[2 + FEATURE_BLOCKS * sizeof(struct ethtool_get_features_block) /
				 sizeof(u32)] = { ETHTOOL_GFEATURES, FEATURE_BLOCKS };

	ask(socket, device, &channels);
	ask(socket, device, &rings);
	ask(socket, device, &private);
	ask(socket, device, features);
	digest = hash_bytes(digest, &channels, sizeof(channels));
	digest = hash_bytes(digest, &rings, sizeof(rings));
	return hash_bytes(hash_mix(digest, private.data), features, sizeof(features));
}
