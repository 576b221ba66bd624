# SPDX-License-Identifier: GPL-2.0
# Numbers as the cells of a table show them. Each filter takes a number, and yields a string.

def fixed($digits):
	(. * pow(10; $digits) | round | tostring) as $all
	| (("0" * ($digits + 1 - ($all | length)) // "") + $all) as $padded
	| if $digits == 0 then $padded else $padded[:-$digits] + "." + $padded[-$digits:] end;

def percent($digits): (. * 100 | fixed($digits)) + "%";

# For a share between 0 and 1.
def power: if . == 0 then "0" else "10^-" + (0 - log10 | fixed(1)) end;

# Takes [received, lost], and yields two cells.
def loss: (.[0] | fixed(0)), "\(.[1] | fixed(0)), \(.[1] / add | percent(1))";

def beside($paper): "\(.) (\($paper))";

# Takes a list of cells, and yields each with its word of $paper.
def each_beside($paper): to_entries[] | .key as $at | .value | beside($paper | split(" ")[$at]);

# Takes the cells of several schemes, and yields one.
def distinct: unique | join(", ");
