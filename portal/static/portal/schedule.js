// Adds rows to the schedule's formset: one at a time, or from a calendar file.

const MS_PER_MINUTE = 60_000;
// A matinée belongs to the same run as the evenings, so a new row starts with these values.
const COPIED_FIELDS = ["day", "repeat", "until", "exdates"];

const totalForms = document.getElementById("id_schedule-TOTAL_FORMS");
const events = document.getElementById("events");
const calendarInput = document.getElementById("calendar");

/** Return the first input inside `container` for the form field called `name`. */
function findField(container, name) {
  return container.querySelector(`[name$="-${name}"]`);
}

/** Give a row's HTML the formset's next index, append the row, and return it. */
function addRow(html) {
  const index = Number(totalForms.value);
  totalForms.value = index + 1;
  events.insertAdjacentHTML("beforeend", html.replaceAll("__prefix__", index));
  return events.lastElementChild;
}

function addRowLikeLast() {
  const last = events.lastElementChild;
  const row = addRow(document.getElementById("blank-event").innerHTML);
  for (const name of COPIED_FIELDS) {
    findField(row, name).value = findField(last, name).value;
  }
  findField(row, "day").focus();
}

/** Hide the rows that have no start time, and mark them for the formset to delete. */
function discardBlankRows() {
  for (const row of events.children) {
    if (!findField(row, "start").value) {
      findField(row, "DELETE").checked = true;
      row.hidden = true;
    }
  }
}

/** Send the chosen calendar file to the server, and add the rows that it returns. */
async function importCalendar() {
  const status = document.getElementById("calendar-status");
  const warning = document.getElementById("calendar-warning");
  warning.textContent = "";
  const body = new FormData(calendarInput.form);
  body.set("calendar", calendarInput.files[0] ?? "");
  try {
    const response = await fetch(calendarInput.dataset.url, { method: "POST", body });
    const answer = await response.json();
    if (answer.rows.length > 0) discardBlankRows();
    answer.rows.forEach(addRow);
    status.textContent = answer.said;
    warning.textContent = answer.warning;
  } catch {
    status.textContent = "Nothing was imported. The file is too large, or the connection was lost.";
  }
  calendarInput.value = "";
  // The live preview listens for input events.
  events.dispatchEvent(new Event("input", { bubbles: true }));
}

function defaultFirstDayToToday() {
  const firstDay = findField(events, "day");
  if (firstDay.value) return;
  // A date input reads the number as UTC, so it is shifted to give the local date.
  firstDay.valueAsNumber = Date.now() - new Date().getTimezoneOffset() * MS_PER_MINUTE;
}

document.getElementById("add-event").addEventListener("click", addRowLikeLast);
calendarInput.addEventListener("change", importCalendar);
if ("fromToday" in events.dataset) defaultFirstDayToToday();
