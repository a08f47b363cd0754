UPDATE series SET appetite = (SELECT appetite FROM campaign_figures WHERE id = $1) WHERE id = $1
