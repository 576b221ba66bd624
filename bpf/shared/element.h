/* SPDX-License-Identifier: GPL-2.0 */
/* &array[index]. Left to itself, the BPF compiler works that out afresh for every field. */
#ifndef UNLOOP_ELEMENT_H
#define UNLOOP_ELEMENT_H

#ifdef __bpf__
#define ul_element(array, index)                   \
	({                                         \
		__auto_type at_ = &(array)[index]; \
		__asm__("" : "+r"(at_));           \
		at_;                               \
	})
#else
#define ul_element(array, index) (&(array)[index])
#endif

#endif
