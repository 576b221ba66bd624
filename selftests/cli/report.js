// SPDX-License-Identifier: GPL-2.0
// Runs inside a report, after its own scripts, and leaves JSON in the element
// #probe: what is wrong with the page, and trips for report.sh to trace.

const TRACED = 40;

/** @type {string[]} */
const faults = [];

/** @type {(holds: boolean, what: string) => void} */
function insist(holds, what) {
	if (!holds && faults.length < 10)
		faults.push(what);
}

/** @type {(selector: string) => HTMLElement[]} */
const all = selector => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

/** @type {(element: Element) => void} */
const click = element => void element.dispatchEvent(new MouseEvent('click', { bubbles: true }));

/** @type {(count: number) => number[]} */
const upTo = count => [...Array(count).keys()];

/** @type {(from: number, failures: number[], overloaded?: number[]) => Set<number>} */
function reachable(from, failures, overloaded = data.network.overloaded) {
	const seen = new Set([from]);

	for (const node of seen) {
		if (node !== from && overloaded.includes(node))
			continue;
		links.forEach(([a, b], link) => {
			const other = a === node ? b : a;

			if ((a === node || b === node) && !failures.includes(link) && !failures.includes(nodeFailure(other)))
				seen.add(other);
		});
	}
	return seen;
}

/** @type {(trip: Trip, journey: Journey) => {args: string[], want: object}} */
function asTrace({ scheme = '', source, dest, failures }, { hops, fate }) {
	const failing = failures.flatMap(failure =>
		[isLink(failure) ? '--fail-link' : '--fail-node', ...endsOf(failure).map(node => names[node])]);

	return {
		args: ['--scheme', scheme, names[source], names[dest], ...failing],
		want: {
			delivered: fate === 'delivered',
			path: hops.map(hop => names[hop.router]),
			bindx: hops.flatMap(({ tag }) => tag && 'bindx' in tag ? [tag.bindx] : []),
			tagged: hops.filter(hop => hop.tag).length,
		},
	};
}

/**
 * Every pair under every two failures has a recorded path, and with lols it arrives if any can.
 * @returns {Trip[]} those that meet as many failures as there are
 */
function replayEverything() {
	const sets = upTo(singleFailures).flatMap(a => [[a], ...upTo(a).map(b => [a, b])]);
	const trips = [];

	for (const { name: scheme } of data.paths.schemes) {
		for (const dest of upTo(routers)) {
			for (const failures of sets.filter(set => !set.includes(nodeFailure(dest)))) {
				const near = reachable(dest, failures);

				for (const source of upTo(routers).filter(router => !failures.includes(nodeFailure(router)))) {
					const trip = { scheme, source, dest, failures }, { hops, fate } = replay(trip);

					if (scheme === 'lols')
						insist((fate === 'delivered') === near.has(source), `${tripHash(trip)} is ${fate}`);
					if (new Set(hops.flatMap(hop => hop.met)).size === failures.length)
						trips.push(trip);
				}
			}
		}
	}
	return trips;
}

function checkCuts() {
	for (const failure of upTo(singleFailures)) {
		const alive = upTo(routers).filter(router => nodeFailure(router) !== failure);
		const lost = alive.flatMap(from => {
			const before = reachable(from, []), after = reachable(from, [failure]);

			return alive.filter(to => before.has(to) && !after.has(to));
		});

		insist(lost.length === (data.cuts.singles.find(cut => cut.failure === failure)?.pairs ?? 0),
		       `${failureName(failure)} parts ${lost.length} pairs`);
	}
	/** @type {(link: number, failures: number[]) => boolean} */
	const parted = (link, failures) => !reachable(links[link][0], failures, []).has(links[link][1]);

	for (const a of upTo(links.length))
		for (const b of upTo(a))
			insist((parted(a, [a, b]) && !parted(a, [a])) === data.cuts.groups.some(group => group.includes(a) && group.includes(b)),
			       `${failureName(a)} and ${failureName(b)} together`);
}

/** Presses everything, and then drives the form as a reader would. */
function operate() {
	for (const tab of all('button')) {
		click(tab);
		all('tr[tabindex]').forEach(click);
	}
	insist(all('#rollout')[0].hidden === !data.rollout, 'a roll-out is shown if there is one');
	if (data.rollout) {
		insist(all('#rollout circle.green').length === data.rollout.running, 'the routers that run unloop are marked');
		insist(all('#rollout circle.blue').length === (data.rollout.next ? 1 : 0), 'the next is marked');
		insist(data.rollout.exposed.reduce((sum, item) => sum + item.lost, data.rollout.cases.protected) === data.rollout.cases.total,
		       'every lost case has its failure');
	}
	insist(all('#loops circle').length === routers, 'every router is drawn');
	insist(all('#schemes tbody tr:not(.group)').length === data.compare[0].rows.length, 'every scheme is plotted');
	insist(all('#schemes .bar i').length > data.compare[0].rows.length, 'the plots have bars');
	insist(!/NaN|undefined|\[object/.test(all('header, main').map(part => part.innerHTML).join()), 'no figure is missing');

	for (const select of all('#failure1, #failure2'))
		/** @type {HTMLSelectElement} */ (select).value = '';
	all('#failure1')[0].dispatchEvent(new Event('change', { bubbles: true }));
	const trip = tripInAddress(), link = trip && replay(trip).hops[0].port?.[1];

	click(all(`#paths [data-failure="${link}"]`)[0]);
	const cut = tripInAddress(), shown = all('#paths tbody tr').map(row => row.children[1].firstChild?.firstChild?.textContent);

	insist(cut?.failures.join() === String(link), 'a click fails a link');
	insist(!!cut && shown.join() === replay(cut).hops.map(hop => names[hop.router]).join(), 'the table shows the path');
	insist(all('#paths .halo').length === 1, 'the failure is drawn');
}

/** What the page says with each table of schemes. */
function readTables() {
	return all('#schemes button').map((tab, i) => {
		click(tab);
		return {
			note: all('#schemes .left-out')[0]?.textContent ?? '',
			command: all('#schemes .small code')[0].textContent,
			rows: data.compare[i].rows,
		};
	});
}

function probe() {
	const trips = replayEverything(), stride = Math.ceil(trips.length / TRACED);

	checkCuts();
	operate();
	insist(all('img, iframe, main script, header script').length === 0 && document.title !== 'taken', 'names stay text');

	// Of parallel links, `unloop trace` fails the first.
	return {
		faults,
		tables: readTables(),
		sources: all('#source option').map(option => option.textContent),
		title: all('h1')[0].textContent,
		traces: trips.filter((trip, i) => i % stride === 0 && trip.failures.every(failure => !isLink(failure) || !bundleOf(failure).index))
			.map(trip => asTrace(trip, replay(trip))),
	};
}

/** @returns {object} */
function probeOrError() {
	try {
		return probe();
	} catch (error) {
		return { faults: [String(error instanceof Error ? error.stack : error)] };
	}
}

// Encoded, so that the browser's dump of the page has nothing to escape.
document.body.append(fill(html('pre'), { id: 'probe' }, [encodeURIComponent(JSON.stringify(probeOrError()))]));
