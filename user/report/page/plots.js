// SPDX-License-Identifier: GPL-2.0
// The schemes side by side: a row for each, and a bar chart in every column.

/** @type {Record<string, string | undefined>} */
const BASELINES = {
	ospf: 'the IGP alone',
	notvia: 'not-via tunnels, then ordinary convergence',
	fcp: 'packets carry the failures that they have met',
	safeguard: 'packets carry their remaining cost',
	lfa: 'loop-free alternates',
	rlfa: 'remote loop-free alternates, which need tunnels',
	tilfa: 'topology-independent alternates, which need segment routing',
	'local-delay': 'routers next to a failure update last (RFC 8333)',
};

/** @type {Record<string, string>} */
const KINDS = { link: 'One link fails', node: 'One router fails', 'two-links': 'Two links fail' };

/**
 * @typedef {object} Measure
 * @property {string} title
 * @property {string} note
 * @property {(row: Row) => [tone: string, size: number][]} parts of the bar
 * @property {(row: Row, comparison: Comparison) => string} text
 */

/** @type {(share: number) => string} */
const percent = share => share > 0 && share < 0.0005 ? '<0.1%' : `${(share * 100).toFixed(1)}%`;

/** @type {Measure[]} */
const MEASURES = [
	{ title: 'Outage', note: 'mean per affected pair', parts: row => [['blue', row.disruption]], text: row => duration(row.disruption) + (row.margin ? ` ± ${figure(Math.ceil(row.margin))}` : '') },
	{ title: 'Packets lost', note: 'dropped or looped, of those that affected pairs send until convergence', parts: row => [['amber', row.dropped], ['red', row.looped]], text: row => percent(row.dropped + row.looped) },
	{ title: 'Cases that loop', note: 'for any pair', parts: row => [['red', row.looping]], text: (row, { cases, dests }) => `${dests && row.looping ? '≥ ' : ''}${figure(row.looping)} of ${figure(cases)}` },
	{ title: 'Convergence', note: 'until the last router is done', parts: row => [['blue', row.convergence]], text: row => duration(row.convergence) },
	{ title: 'Stretch', note: 'mean cost over the best path’s', parts: row => [['blue', Math.max(row.stretch - 1, 0)]], text: row => row.stretch ? row.stretch.toFixed(3) : '–' },
];

/** @type {(measure: Measure, row: Row, comparison: Comparison) => HTMLElement} */
function plotCell(measure, row, comparison) {
	const longest = Math.max(...comparison.rows.map(other => measure.parts(other).reduce((sum, [, size]) => sum + size, 0)));
	const bars = measure.parts(row).filter(([, size]) => size > 0).map(([tone, size]) =>
		fill(html('i', tone), { style: `width: max(1px, ${100 * size / longest}%)` }, []));

	return html('td', '', html('div', 'plot', html('span', '', measure.text(row, comparison)), html('div', 'bar', ...bars)));
}

/** @type {(comparison: Comparison) => HTMLElement} */
function plotTable(comparison) {
	const { rows } = comparison;
	/** @type {[string, Row[]][]} */
	const groups = [
		['Today', rows.filter(row => row.name === 'ospf')],
		['unloop', rows.filter(row => row.summary)],
		['Other methods, modelled for comparison', rows.filter(row => !row.summary && row.name !== 'ospf')],
	];
	const head = html('tr', '', fill(html('th', '', 'Scheme'), { style: 'width: 8em' }, []),
		...MEASURES.map(({ title, note }) => html('th', '', title, html('small', '', note))));
	const body = groups.flatMap(([title, members]) => [
		html('tr', 'group', fill(html('th', '', title), { colspan: MEASURES.length + 1 }, [])),
		...members.map(row => fill(html('tr'), { 'aria-current': String(row.name === data.scheme) },
			[html('th', '', row.name), ...MEASURES.map(measure => plotCell(measure, row, comparison))])),
	]);

	return html('table', 'plots', html('thead', '', head), html('tbody', '', ...body));
}

/** @type {(comparison: Comparison, noun: string) => string} */
const coverage = ({ cases, possible }, noun) =>
	cases < possible ? `a random sample of ${figure(cases)} of the ${counted(possible, noun)}` : `all ${counted(cases, noun)}`;

/** @type {(comparison: Comparison) => HTMLElement} */
function sampleNote(comparison) {
	const { dests, skipped } = comparison;

	return leftOut(`These figures are estimates, from ${coverage(comparison, 'case')}. `,
		dests > 0 && `Each is measured towards ${counted(dests, 'destination')} drawn from those that it affects, ` +
			'so a case that loops only towards others is missed. ',
		'The outage has its margin of error in ms, for 95% confidence. ',
		skipped.length > 0 && `Left out for time: ${skipped.join(', ')}. `,
		'A higher ', html('code', '', '--effort'), ' takes in more.');
}

/** @type {(comparison: Comparison) => string} */
const simOptions = ({ each, cases, dests }) =>
	`--scheme all --each ${each} --sample ${cases}${dests ? ` --destinations ${dests}` : ''} ` +
	`--protect ${data.protect} --preset ${data.preset} --seed ${data.seed}`;

/** @type {(comparison: Comparison) => Child[]} */
const plotPanel = comparison => [
	isSample(comparison) && sampleNote(comparison),
	html('div', 'panel padded scroll', plotTable(comparison),
	     fill(legend([['amber', 'dropped'], ['red', 'looped']]), {}, [html('span', '', `From ${coverage(comparison, 'case')}.`)])),
	html('p', 'quiet small', 'The same figures come from ', html('code', '', `unloop sim FILE ${simOptions(comparison)}`), '.'),
];

function showPlots() {
	const holder = html('div');
	const chooser = tabs(data.compare.map(({ each }) => KINDS[each]), choice => refill(holder, ...plotPanel(data.compare[choice])));

	addTo('schemes',
	      html('p', '', 'Every scheme meets the same failures, and shorter bars are better. None can save the packets ',
		   'sent before a failure is detected. Only pairs whose paths the failure touches, and that stay connected, count.'),
	      html('p', '', '“Packets lost” assumes that each of those pairs sends at the same steady rate, from the failure until ',
		   'the last router has its new routes, and that no link is congested. A packet that loops counts as lost even if it ',
		   'arrives later. It is no share of the whole network’s traffic. A scheme that converges slowly sends more packets ',
		   'meanwhile, which lowers its share, so compare outages first.'),
	      chooser, holder,
	      html('div', 'glossary quiet', ...data.compare[0].rows.map(row =>
		      html('p', '', html('b', '', row.name), ` ${row.summary ?? BASELINES[row.name] ?? ''}`))));
}
