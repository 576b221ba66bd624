// SPDX-License-Identifier: GPL-2.0
// The failures that loop with the IGP alone.

/** @type {(finding: Finding) => Scene} */
function loopScene({ failure, circuits, flows }) {
	/** @type {NonNullable<Scene['marks']>} */
	const marks = new Map();
	const hops = circuits.flatMap(circuit => circuit.map((from, i) => [from, circuit[(i + 1) % circuit.length]]));

	for (const [, ...sources] of flows)
		for (const source of sources)
			marks.set(nodeFailure(source), { tone: 'amber', weight: 0 });
	return {
		marks,
		down: [failure],
		arrows: [...new Map(hops.map(([from, to]) => [`${from} ${to}`, { from, to, tone: 'red' }])).values()],
		named: [...endsOf(failure), ...circuits.flat()],
	};
}

/** @type {(finding: Finding) => Child[]} */
function loopDetail({ failure, flows, pairs }) {
	const listed = flows.reduce((sum, flow) => sum + flow.length - 1, 0);
	const shown = flows.find(([dest]) => hasPaths(dest));

	return [
		html('h3', '', 'Whose packets can loop'),
		...flows.map(([dest, ...sources]) => html('p', '', 'To ', html('b', '', names[dest]), ' from ',
			sources.map(source => names[source]).join(', '))),
		listed < pairs && html('p', 'quiet', `and ${counted(pairs - listed, 'more pair')}`),
		!!shown && html('p', '', tripLink({ source: shown[1], dest: shown[0], failures: [failure] },
			`Follow one of them under ${data.scheme}`)),
	];
}

/** @returns {HTMLElement} */
function loopsLead() {
	const { findings } = data.loops, { dests, rows } = data.compare[0];
	const onLinks = findings.filter(finding => isLink(finding.failure)).length;
	const seen = rows.find(row => row.name === 'ospf')?.looping ?? 0;

	return html('p', '', 'After a failure, routers install their new routes at different moments, and meanwhile ',
		'some may hand packets back and forth. ',
		findings.length ?
			`Here ${counted(onLinks, 'link')} and ${counted(findings.length - onLinks, 'router')} can each cause that by failing. ` +
			`It depends on who is quickest. In a simulation of ${coverage(data.compare[0], 'link failure')}, ${dests ? 'at least ' : ''}${figure(seen)} looped.` :
			'Here no order of updates lets that happen after a single failure.');
}

function showLoops() {
	const findings = [...data.loops.findings].sort((a, b) => b.pairs - a.pairs || a.failure - b.failure);
	const map = new NetworkMap('The network, with the failures that loop in red',
		failure => choose(findings.findIndex(finding => finding.failure === failure)));
	const detail = html('div', 'detail padded scroll');
	const list = table(['Failure', '>Destinations', '>Pairs'],
		findings.map(finding => [failureName(finding.failure), figure(finding.dests), figure(finding.pairs)]));
	const marks = new Map(findings.map(({ failure, pairs }) => [failure, { tone: 'red', weight: pairs / findings[0].pairs }]));

	const choose = choosable(list, index => {
		if (index < 0) {
			map.show({ marks }, [['red', 'its failure can loop; thicker for more pairs'], ['plain', 'no loop']]);
			refill(detail, html('p', 'quiet', findings.length ?
				'Choose a failure, here or in the drawing, to see where packets loop and whose they are.' :
				'No single failure loops.'));
			return;
		}
		map.show(loopScene(findings[index]), [['red', 'packets go round here'], ['amber', 'their sources']]);
		refill(detail, ...loopDetail(findings[index]));
	});

	addTo('loops', loopsLead(),
	      data.loops.dests < routers && leftOut(
		      `Only packets to ${figure(data.loops.dests)} of the ${figure(routers)} routers were examined. A higher `,
		      html('code', '', '--effort'), ' takes in more.'),
	      html('div', 'split', map.element, html('div', 'panel side', html('div', 'scroll', list), detail)));
}
