# SPDX-License-Identifier: GPL-2.0
#
# Draws flows of the traffic tool as SVG: a bar each, with its gaps. Time runs from
# the flow's first loss, in ms.

def x: 150 + 2 * (. + 20);
def text($x; $y; $style): "<text x='\($x)' y='\($y)' \($style)>\(.)</text>";
def bar($y; $colour):
	map([., 240] | min | x) | "<rect x='\(.[0])' y='\($y)' width='\(.[1] - .[0])' height='20' fill='\($colour)'/>";

def flow($y): (.gaps[0].at_ms // 0) as $start
	| (.side | text(140; $y + 15; "text-anchor='end'")),
	([-20, 240] | bar($y; "#b5dcc8")),
	(.gaps[] | [.at_ms, .at_ms + .span_ms | round | . - $start] | bar($y; "#c92f3b")),
	("\(.lost) lost, \(.looped) looped" | text(680; $y + 15; ""));

"<svg xmlns='http://www.w3.org/2000/svg' width='820' height='270' font-family='sans-serif' font-size='13'>",
"<rect width='820' height='270' fill='white'/>",
("Denver to Chicago at 1,000 packets a second: green is delivered, red is lost" | text(150; 22; "")),
(group_by(.event) | to_entries[] | (50 + 86 * .key) as $y | .value
	| (.[0].event | text(150; $y; "font-weight='bold'")),
	(to_entries[] | ($y + 8 + 26 * .key) as $y | .value | flow($y))),
(range(0; 250; 50) | x as $x | "<path d='M\($x) 196v8' stroke='black'/>", text($x; 220; "text-anchor='middle'")),
("Milliseconds after the first loss" | text(410; 244; "text-anchor='middle'")),
"</svg>"
