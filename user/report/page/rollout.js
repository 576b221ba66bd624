// SPDX-License-Identifier: GPL-2.0
// What the routers that run unloop so far protect, and which to add next.

/** @type {(share: Share) => string} rounded down, so that 100% means all */
const protectedShare = share => `${figure(share.total ? Math.floor(1000 * share.protected / share.total) / 10 : 100, 1)}%`;

/** @type {(title: string, coverage: Coverage) => Child[]} */
const coverageRow = (title, { scheme, failures, pairs, cases }) => [title, scheme,
	...[failures, pairs, cases].map(share => `${figure(share.protected)} of ${figure(share.total)} (${protectedShare(share)})`)];

/** @type {(rollout: Rollout) => string} */
function nextStep({ next, candidates }) {
	if (!next)
		return 'There is no router left to add.';
	if (next.gain <= 0)
		return `No one router protects more; ${counted(candidates.length, 'router')} still to add.`;
	return `Add ${next.router} next, which protects ${counted(next.gain, 'more case')}.`;
}

/** @type {(rollout: Rollout, chosen: string | undefined) => Scene} */
function rolloutScene({ candidates, exposed }, chosen) {
	const plain = new Set(candidates.map(candidate => candidate.router));
	const most = exposed.reduce((lost, item) => Math.max(lost, item.lost), 1);
	/** @type {NonNullable<Scene['marks']>} */
	const marks = new Map(exposed.filter(item => isLink(item.failure))
		.map(({ failure, lost }) => [failure, { tone: 'amber', weight: lost / most }]));

	names.slice(0, routers).forEach((name, router) => {
		if (name === chosen || !plain.has(name))
			marks.set(nodeFailure(router), name === chosen ? { tone: 'blue', weight: 1 } : { tone: 'green' });
	});
	return { marks, named: chosen === undefined ? [] : [names.indexOf(chosen)] };
}

/** @param {Rollout} rollout */
function showRollout(rollout) {
	const { running, next, candidates } = rollout;
	const map = new NetworkMap('The network, with the routers that run unloop in green');
	const list = table(['Router to add', '>More cases protected'], candidates.map(({ router, gain }) => [router, figure(gain)]));

	choosable(list, index => map.show(rolloutScene(rollout, candidates[Math.max(index, 0)]?.router),
		[['green', 'runs unloop'], ['blue', index < 0 ? 'to add next' : 'chosen'], ['amber', 'its failure loses packets; thicker for more pairs']]));
	addTo('rollout',
	      html('p', '', `${figure(running)} of ${counted(routers, 'router')} ${running === 1 ? 'runs' : 'run'} unloop. `,
		   html('b', '', nextStep(rollout)), ' A case is a source, a destination and one failure on their path that leaves another path. ',
		   'A failure or a pair is protected if all its cases are. The other sections assume that every router runs unloop.'),
	      html('div', 'panel scroll summary', table(['Protected', 'Scheme', '>Failures', '>Pairs', '>Cases'],
		   [coverageRow('now', rollout), ...next ? [coverageRow(`with ${next.router}`, next)] : []])),
	      html('div', 'split', map.element, html('div', 'panel side', html('div', 'scroll', list)))).hidden = false;
}
