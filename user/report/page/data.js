// SPDX-License-Identifier: GPL-2.0
// What unloop worked out. Nodes and links go by number, routers before LANs.
// A failure is a link's number, or the number of links plus a node's.

/**
 * @typedef {object} Network
 * @property {number} routers
 * @property {string[]} names
 * @property {number[]} overloaded
 * @property {[a: number, b: number, cost: number, costBack: number][]} links
 * @property {number[]} spread x and y of each node, computed
 * @property {number[]} [given] the same from the file
 */

/**
 * @typedef {object} Finding a failure that can loop with the IGP alone
 * @property {number} failure
 * @property {number} pairs
 * @property {number} dests
 * @property {number[][]} flows a destination and its sources; maybe fewer than `pairs`
 * @property {number[][]} circuits the routers that packets go round
 */

/**
 * @typedef {object} Cut a failure that leaves some pairs no path
 * @property {number} failure
 * @property {number} pairs
 * @property {number} count of routers cut off
 * @property {number[]} routers the first of them
 * @property {boolean} overloaded whether the wires are there, but through such a router
 */

/**
 * @typedef {object} Check
 * @property {number} depth failures at once
 * @property {number} cases
 * @property {number} loops
 * @property {number} undelivered
 * @property {{loop: boolean, source: number, dest: number, failures: number[]}[]} examples
 */

/**
 * @typedef {object} Row one scheme's simulation
 * @property {string} name
 * @property {string | null} summary null for a baseline
 * @property {number} dropped
 * @property {number} looped
 * @property {number} looping cases
 * @property {number} disruption ms
 * @property {number} margin ms either side of that, for 95% confidence; 0 without a sample
 * @property {number} convergence ms
 * @property {number} stretch
 */

/**
 * @typedef {object} Comparison
 * @property {string} each the kind of failure
 * @property {number} dests that were drawn for each case, or 0 for all
 * @property {number} cases
 * @property {number} possible
 * @property {Row[]} rows
 * @property {string[]} skipped schemes
 */

/** @typedef {{bindx: number} | {to: number, around: number} | {arcs: number[]}} Tag */
/** @typedef {{name: string, text: string, forwards: boolean}} Verdict */
/** @typedef {[neighbor: number, link: number, lanLink?: number]} Port */

/**
 * @typedef {object} Paths
 * @property {Tag[]} tags
 * @property {Port[][]} ports by router
 * @property {Verdict[]} verdicts
 * @property {{name: string, packed: Record<number, string | undefined>}[]} schemes
 */

/** @typedef {{protected: number, total: number}} Share */
/** @typedef {{scheme: string, failures: Share, pairs: Share, cases: Share}} Coverage */
/** @typedef {{router: string, gain: number}} Candidate */

/**
 * @typedef {object} Plan
 * @property {number} running routers
 * @property {(Candidate & Coverage) | null} next
 * @property {Candidate[]} candidates all other routers, the best first
 * @property {{failure: number, lost: number}[]} exposed with the cases that are not protected
 */

/** @typedef {Coverage & Plan} Rollout */

/**
 * @typedef {object} Data
 * @property {string} title
 * @property {string} version
 * @property {string} scheme
 * @property {number} protect
 * @property {string} preset
 * @property {string} seed
 * @property {{text: string, low: number, high: number}[]} timing
 * @property {Network} network
 * @property {{dests: number, findings: Finding[]}} loops
 * @property {{apart: number, singles: Cut[], groups: number[][]}} cuts
 * @property {Check} check
 * @property {Rollout} [rollout]
 * @property {Comparison[]} compare
 * @property {Paths} paths
 */

/** @type {Data} */
const data = JSON.parse(document.getElementById('data')?.textContent ?? '');
const { names, links, routers } = data.network;
const singleFailures = links.length + routers;

/** @type {(comparison: Comparison) => boolean} */
const isSample = ({ cases, possible, dests }) => cases < possible || dests > 0;

/** @type {(node: number) => number} */
const nodeFailure = node => links.length + node;

/** @type {(failure: number) => boolean} */
const isLink = failure => failure < links.length;

/**
 * A link's place among those between the same two nodes, which are listed together.
 * @param {number} link
 * @returns {{index: number, count: number}}
 */
function bundleOf(link) {
	/** @type {(other: number) => boolean} */
	const beside = other => links[other]?.[0] === links[link][0] && links[other][1] === links[link][1];
	let first = link, end = link;

	while (beside(first - 1))
		first--;
	while (beside(end))
		end++;
	return { index: link - first, count: end - first };
}

/** @type {(failure: number) => string} */
function failureName(failure) {
	if (!isLink(failure))
		return `${failure - links.length < routers ? 'router' : 'LAN'} ${names[failure - links.length]}`;
	const [a, b] = links[failure], { index, count } = bundleOf(failure);

	return `${names[a]} – ${names[b]}${count > 1 ? ` (${index + 1} of ${count})` : ''}`;
}
