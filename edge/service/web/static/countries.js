// The box knows the countries' codes, and the phone their names.
async function offerCountries() {
  const {countries, country} = await ask("api/countries", 10000), names = new Intl.DisplayNames([language], {type: "region"});
  const options = countries.map(value => element("option", {value}, names.of(value))), before = $("country").value;
  $("country").replaceChildren(element("option", {value: ""}), ...options.sort((one, other) => one.text.localeCompare(other.text, language)));
  $("country").value = before || country || "";
}

function chosenCountry() {
  if (!$("country").value) throw new Refusal(say("no_country"));
  return $("country").value;
}
