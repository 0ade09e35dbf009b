# Deaths and exposure by sex, age and year with fread and pyears.
# Rscript pyears.R RECORDS.csv START END TOTALS.csv; prints the seconds before pyears, and in it.
suppressMessages({library(data.table); library(survival)})
arguments <- commandArgs(trailingOnly = TRUE)
start <- as.IDate(arguments[2])
end <- as.IDate(arguments[3])
setDTthreads(0)

# pyears needs no id, and millions of strings would slow each garbage collection.
reading <- system.time(records <- fread(arguments[1], drop = "id"))[["elapsed"]]

years <- year(start):year(end)
new_years <- as.numeric(as.IDate(paste0(c(years, year(end) + 1), "-01-01")))
preparing <- system.time({
    records[is.na(exit_date), exit_date := end]
    records <- records[exit_date >= start & entry_date <= end]
    records[, first := as.numeric(pmax(entry_date, start))]
    records[, days := as.numeric(pmin(exit_date, end)) - first + 1]
    records[, died := status == "dead" & exit_date <= end]
    records[, age := first - as.numeric(birth_date)]
})[["elapsed"]]
counting <- system.time({
    cells <- pyears(
        Surv(days, died) ~ sex + tcut(age, 0:125 * 365.25) + tcut(first, new_years, labels = years),
        data = records, scale = 1
    )
})[["elapsed"]]

fwrite(
    data.table(
        year = years,
        deaths = apply(cells$event, 3, sum),
        exposure = apply(cells$pyears, 3, sum) / diff(new_years)
    ),
    arguments[4]
)
cat(reading + preparing, counting, "\n")
