// SPDX-License-Identifier: GPL-2.0
// The findings at the top, the method at the bottom, and the sections between.

/** @type {(section: string, tone: string, headline: string, text: string) => HTMLElement} */
const card = (section, tone, headline, text) =>
	fill(html('a', `panel card ${tone}`, html('strong', '', headline), text), { href: `#${section}` }, []);

function showFindings() {
	const { loops, cuts, check, scheme } = data, lans = names.length - routers;
	const [today, ours] = ['ospf', scheme].map(name => data.compare[0].rows.find(row => row.name === name)?.disruption ?? 0);
	const lost = check.undelivered + check.loops;

	document.title = `${data.title} – unloop report`;
	addTo('title', data.title);
	addTo('size', `${counted(routers, 'router')}, ${lans ? `${counted(lans, 'LAN')}, ` : ''}${counted(links.length, 'link')}. `,
	      `The IGP alone, and with unloop’s scheme ${scheme}. All times are simulated.`);
	addTo('cards',
	      card('loops', loops.findings.length ? 'red' : 'green', `${figure(loops.findings.length)} of ${figure(singleFailures)}`,
		   `single failures can make packets loop today${loops.dests < routers ? ', at least' : ''}`),
	      card('schemes', ours < today ? 'green' : 'blue', `${duration(today)} → ${duration(ours)}`,
		   `${isSample(data.compare[0]) ? 'estimated ' : ''}mean outage today and with ${scheme}, in ${coverage(data.compare[0], 'link failure')}`),
	      card('cuts', lost ? 'amber' : 'green', `${figure(lost)} lost`,
		   `with ${scheme}, of ${counted(check.cases, 'case')} under ${checkedFailures()}, where a path remains`),
	      card('cuts', cuts.singles.length ? 'amber' : 'green', `${figure(cuts.singles.length)} of ${figure(singleFailures)}`,
		   'single failures leave no path, whatever the scheme'));
}

function showMethod() {
	addTo('method',
	      html('p', '', 'A failure can loop if old and new next hops together form a cycle. ',
		   'Paths and the check come from the tables and the forwarding decision that unloop loads into a router. ',
		   'Times and losses come from a model of detection, flooding, route computation and installation, in which each ',
		   'router draws its delays from the ranges below. They are not measurements of this network: ',
		   html('code', '', 'unloop sim'), ' takes your own timings.'),
	      html('div', 'split', html('div', 'panel', table(['Time', '>ms'], data.timing.map(({ text, low, high }) =>
		      [text, low === high ? figure(low, 3) : `${figure(low, 3)} – ${figure(high, 3)}`])))),
	      html('p', 'quiet small', `Made by unloop ${data.version} with `,
		   html('code', '', `--scheme ${data.scheme} --protect ${data.protect} --preset ${data.preset} --seed ${data.seed}`), '.'));
}

showFindings();
if (data.rollout)
	showRollout(data.rollout);
showLoops();
showCuts();
showPlots();
showPaths();
showMethod();
if (tripInAddress())
	addTo('paths').scrollIntoView();
