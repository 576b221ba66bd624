/* SPDX-License-Identifier: GPL-2.0 */
#ifndef UNLOOP_TIMERS_H
#define UNLOOP_TIMERS_H

#include "util/clock.h"

#define SPARE_TIME (2 * SEC)

#endif
