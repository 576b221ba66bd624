# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The lab as a library: a network of namespaces with an IGP on every router.
# Sourcing this file only defines things. `lab foo-bar` is the function
# lab_foo_bar; Documentation/dev/lab.md describes them.

LAB_SOURCE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
LAB_TREE=${LAB_SOURCE%/tools/lab}
: "${UNLOOP_BUILD:=$LAB_TREE/build}"
: "${LAB_ROOT:=/run/unloop-lab}"

# shellcheck source=tools/lab/wait.sh
. "$LAB_SOURCE/wait.sh"
# shellcheck source=tools/lab/names.sh
. "$LAB_SOURCE/names.sh"
# shellcheck source=tools/lab/process.sh
. "$LAB_SOURCE/process.sh"
# shellcheck source=tools/lab/network.sh
. "$LAB_SOURCE/network.sh"
# shellcheck source=tools/lab/relay.sh
. "$LAB_SOURCE/relay.sh"
# shellcheck source=tools/lab/impair.sh
. "$LAB_SOURCE/impair.sh"
# shellcheck source=tools/lab/frr.sh
. "$LAB_SOURCE/frr.sh"
# shellcheck source=tools/lab/bird.sh
. "$LAB_SOURCE/bird.sh"
# shellcheck source=tools/lab/igp.sh
. "$LAB_SOURCE/igp.sh"
# shellcheck source=tools/lab/service.sh
. "$LAB_SOURCE/service.sh"
# shellcheck source=tools/lab/unloop.sh
. "$LAB_SOURCE/unloop.sh"
# shellcheck source=tools/lab/events.sh
. "$LAB_SOURCE/events.sh"
# shellcheck source=tools/lab/traffic.sh
. "$LAB_SOURCE/traffic.sh"
# shellcheck source=tools/lab/life.sh
. "$LAB_SOURCE/life.sh"
